"""The page's frame: its header, its five steps, and what follows a change to the study."""

from pathlib import Path
from typing import Any

from nicegui import background_tasks, ui

from sensorproof.web import edits
from sensorproof.web.drawing import DrawingPane
from sensorproof.web.session import Change, Session
from sensorproof.web.steps import adjust, find, need, plan, start, test
from sensorproof.web.steps.step import StepPanel
from sensorproof.web.widgets import Message, button

_STEPS = {"plan": plan.build, "need": need.build, "find": find.build}
_STEPS |= {"adjust": adjust.build, "test": test.build}
_STYLE = Path(__file__).parent / "assets" / "page.css"


class Page:
    """One for each tab of the browser."""

    def __init__(self, session: Session) -> None:
        self.session = session
        ui.add_css(_STYLE.read_text(encoding="utf-8"))
        ui.colors(primary="#14508c")
        self._header()
        with ui.element("div").classes("body"):
            with ui.element("div").classes("side"):
                with ui.tabs(on_change=self._choose_step).props("dense no-caps") as self._tabs:
                    for number, name in enumerate(_STEPS, 1):
                        ui.tab(name, f"{number} {name.capitalize()}")
                self._panel = ui.element("div").classes("panel")
                self._progress_box()
            with ui.element("section").classes("stage"):
                self._text = ui.element("div").classes("text")
                with ui.element("div").classes("drawing") as self._drawn:
                    self.drawing = DrawingPane(session)
        self._step = StepPanel(session, self.drawing, self._text, self._go)
        self._path = session.path
        self._build()
        ui.keyboard(self._key, repeating=False, ignore=["input", "textarea"])
        ui.timer(0.25, self._show_progress)
        session.listeners.append(self._follow)
        ui.context.client.on_delete(lambda: session.listeners.remove(self._follow))

    def _header(self) -> None:
        session = self.session
        with ui.element("header").classes("top"):
            ui.label("sensorproof").classes("brand").props("role=heading aria-level=1")
            self._title, self._state = ui.label().classes("title"), ui.label().classes("hint state")
            self._message = message = Message(session)
            self._undo = button("Undo", lambda: message.attempt(session.undo()))
            self._redo = button("Redo", lambda: message.attempt(session.undo(redo=True)))
            button("New or open", lambda: message.attempt(session.open("")))

    def _progress_box(self) -> None:
        with ui.element("div").classes("progress") as self._progress:
            self._activity = ui.label().props("role=status")
            self._bar = ui.linear_progress(show_value=False, size="8px").props(
                "aria-label=Progress"
            )
            button("Cancel", lambda: self.session.job.cancel() if self.session.job else None)
        self._progress.set_visibility(False)

    def _show_progress(self) -> None:
        session, job = self.session, self.session.job
        saved = f"Saved in {session.memory.study}" if session.view else session.memory.study
        self._state.set_text("Working…" if session.lock.locked() else saved)
        self._progress.set_visibility(bool(job))
        if job:
            self._activity.set_text(job.activity)
            self._bar.set_value(job.share or 0)
            self._bar.props(**{"add" if job.share is None else "remove": "indeterminate"})

    async def _key(self, event: Any) -> None:
        held = event.modifiers.ctrl or event.modifiers.meta
        if event.action.keydown and held and (key := event.key.name.lower()) in ("z", "y"):
            await self._message.attempt(self.session.undo(redo=key == "y" or event.modifiers.shift))

    def _go(self, name: str) -> None:
        self._tabs.set_value(name)

    def _choose_step(self, event: Any) -> None:
        if event.value != self.session.memory.tab:
            self.session.memory.tab = event.value
            self.session.remember()
            self._build()
            self.drawing.draw_sensors()

    def _follow(self, change: Change) -> None:
        if change == "sensors":
            self.drawing.draw_sensors()
        else:
            background_tasks.create(self.drawing.draw_scene())
        if change == "study":
            self._build()
        else:
            self._update()

    def _build(self) -> None:
        session, drawing = self.session, self.drawing
        self._panel.clear()
        self._text.clear()
        self._step.updates.clear()
        drawing.on_measure, drawing.on_select = lambda: None, self._update
        drawing.message.say("")
        if self._path != session.path or not session.view:
            self._path, drawing.selected = session.path, None
        drawing.snap = edits.get(session.document, "scenario", "floor", "mounting") == "walls"
        drawing.use("look")
        tab = session.memory.tab if session.memory.tab in _STEPS else "plan"
        self._tabs.set_visibility(bool(session.view))
        self._tabs.set_value(tab)
        with self._panel:
            (_STEPS[tab] if session.view else start.build)(self._step)
        if session.view and not session.view.scene and not self._text.default_slot.children:
            with self._text:
                ui.label(session.now.text).classes("source")
        written = bool(self._text.default_slot.children)
        self._text.set_visibility(written)
        self._drawn.set_visibility(not written)
        self._update()

    def _update(self) -> None:
        session = self.session
        self._title.set_text(session.view.title if session.view else "")
        self._undo.set_enabled(bool(session.view and session.memory.past))
        self._redo.set_enabled(bool(session.view and session.memory.future))
        if session.view and session.problem:
            self.drawing.message.say(session.problem, error=True)
        for update in self._step.updates:
            update()
