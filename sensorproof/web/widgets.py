"""The page's own elements, and how a control reports what became of its action."""

from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from nicegui import ui

import sensorproof as sp
from sensorproof.web.folder import PLAN_SUFFIXES
from sensorproof.web.session import Session

Action = Callable[..., Awaitable[str | None]]
FIELD = "dense outlined stack-label"


class PlanCanvas(ui.element, component="assets/canvas.js"):
    """The drawing. It reports what the user does, and draws what it is sent."""


class PlanDrop(ui.element, component="assets/drop.js"):
    """Uploads the plans that are chosen, or dropped anywhere on the page."""

    def __init__(self) -> None:
        super().__init__()
        self.props["accept"] = ",".join(PLAN_SUFFIXES)


class Message(ui.label):
    """Stands beside some controls, and says what their actions answer or why they fail."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._tab = session, ui.context.client
        self.classes("message").props("role=status")

    def say(self, text: str, *, error: bool = False) -> None:
        if not self.is_deleted:
            self.classes(replace="message error" if error else "message").set_text(text)
        elif text and self._tab.has_socket_connection:  # the user has gone on to another step
            with self._tab:
                ui.notify(text, type="negative" if error else None, close_button=True, timeout=0)

    async def attempt(self, work: Awaitable[str | None]) -> bool:
        self.say("")
        try:
            self.say(await work or "")
        except sp.SensorproofError as error:
            self.say(self._session.worded(error), error=True)
            return False
        return True


def heading(text: str) -> None:
    ui.label(text).classes("heading").props("role=heading aria-level=2")


def hint(text: str) -> ui.label:
    return ui.label(text).classes("hint")


def lines(texts: Iterable[str], style: str) -> None:
    for text in texts:
        ui.label(text).classes(style)


def button(text: str, on_click: Callable[[], Any], *, main: bool = False) -> ui.button:
    made = ui.button(text, on_click=on_click)
    return made.props(f"no-caps dense {'unelevated' if main else 'outline'}").classes("button")


def select(label: str, options: Any, value: Any, on_change: Any = None) -> ui.select:
    value = value if value in options else None
    made = ui.select(options, label=label, value=value, on_change=on_change)
    return made.props(f"{FIELD} options-dense").classes("field")


def number(label: str, value: float | None, suffix: str = "") -> ui.number:
    return ui.number(label, value=value, suffix=suffix or None).props(FIELD).classes("field")


def row() -> ui.element:
    return ui.element("div").classes("line")


def cell(tag: str, text: str, style: str = "") -> None:
    with ui.element(tag).classes(style):
        ui.label(text)
