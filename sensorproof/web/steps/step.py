"""What each step is given, and the controls that several of them have."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from nicegui import ui

from sensorproof.web import sensors
from sensorproof.web.drawing import DrawingPane
from sensorproof.web.session import Session
from sensorproof.web.views import View
from sensorproof.web.widgets import Message, button, select


@dataclass(frozen=True)
class StepPanel:
    session: Session
    drawing: DrawingPane
    text: ui.element
    """What is put here takes the drawing's place."""
    go: Callable[[str], None]
    updates: list[Callable[[], object]] = field(default_factory=list)
    """Called after each change. Controls are updated in place, so that they keep the focus."""

    @property
    def view(self) -> View:
        assert self.session.view
        return self.session.view

    def message(self) -> Message:
        return Message(self.session)

    def redrawn(self, build: Callable[[], None]) -> None:
        """A part that is built anew after each change."""

        def update() -> None:
            with part.clear():
                build()

        part = ui.element("div").classes("part")
        self.updates.append(update)

    def onward(self, text: str, name: str) -> None:
        button(text, lambda: self.go(name)).classes("onward")

    def tools(self, labels: dict[str, str]) -> None:
        """The first is taken up."""

        def use(tool: str) -> None:
            self.drawing.use(tool)
            for name, own in buttons.items():
                own.props(f"aria-pressed={str(name == tool).lower()}")

        def take(tool: str) -> Callable[[], None]:
            def taken() -> None:
                use(tool)
                self.drawing.canvas.run_method("focus")

            return taken

        with ui.element("div").classes("line tools").props("role=group aria-label=Tools"):
            buttons = {tool: button(label, take(tool)) for tool, label in labels.items()}
        use(next(iter(labels)))

    def design_choice(self) -> None:
        session = self.session

        async def choose(event: Any) -> None:
            if event.value not in (None, session.now.design):
                await message.attempt(sensors.choose_design(session, event.value))

        choice = select("Design", session.design_names, session.now.design, choose)
        message = self.message()

        def update() -> None:
            if (choice.options, choice.value) != (session.design_names, session.now.design):
                choice.set_options(session.design_names, value=session.now.design)

        self.updates.append(update)
