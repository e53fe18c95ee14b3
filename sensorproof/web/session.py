"""The open study. Every change is checked, then saved, and can be undone."""

import asyncio
import codecs
import contextlib
import tomllib
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any, Literal

import sensorproof as sp
from sensorproof.web import edits, views
from sensorproof.web.folder import Folder, Memory, Snapshot
from sensorproof.web.processes import CancellableJob, Reader, ReaderLostError
from sensorproof.web.study_text import StudyText

Change = Literal["study", "plan", "sensors"]
"""How much the page must draw again: all, the drawing and its sensors, or those alone."""
_UNDO_STEPS = 40


class Session:
    """Shared by all the browser's tabs. Methods raise `SensorproofError` for the page to show."""

    def __init__(self, folder: Path, name: str | None) -> None:
        self.folder, self.read = Folder(folder), Reader()
        self.memory = self.folder.recall()
        known = self.folder.studies()
        name = name or next((n for n in (self.memory.study, "study.toml") if n in known), "")
        if name != self.memory.study:
            self.memory = Memory(study=name)
        self.view: views.View | None = None
        self.forecast: sp.Forecast | None = None
        self.results: sp.Results | None = None
        self.document: dict[str, Any] = {}
        self.problem = ""
        """Why the study cannot be read, or its design not be predicted."""
        self.stress: str | None = None
        self.job: CancellableJob | None = None
        self.listeners: list[Callable[[Change], None]] = []
        self.lock = asyncio.Lock()
        self._saved: bytes | None = None
        self._parsed: dict[str, StudyText] = {}
        """The last edit's document by its text, since parsing it takes as long as predicting."""

    @property
    def path(self) -> Path:
        return self.folder.path / self.memory.study

    @property
    def out(self) -> Path:
        stem = self.path.stem
        return self.folder.inside("results" if stem == "study" else f"{stem}-results")

    @property
    def now(self) -> Snapshot:
        return self.memory.now

    @property
    def is_listed(self) -> bool:
        """Whether the study lists the design's sensors itself, so that they can be edited there."""
        table = edits.design_table(self.document, self.now.design)
        return isinstance(edits.get(table, "sensors"), list)

    @property
    def sensors(self) -> list[Any]:
        return self.sensors_of(self.now.design, self.document)

    def sensors_of(self, name: str, document: dict[str, Any]) -> list[Any]:
        """As the study lists them, or as its table or its last run has them."""
        if isinstance(listed := edits.get(edits.design_table(document, name), "sensors"), list):
            return listed
        if self.view and (given := self.view.designs.get(name)) is not None:
            return given
        if not (self.view and self.results):
            return []
        made = [own for d in self.results.designs if d.name == name for own in d.sensors]
        tables = [{k: v for k, v in vars(own).items() if v is not None} for own in made]
        return tables if {own.site for own in made} <= set(self.view.site_ids) else []

    @property
    def design_names(self) -> list[str]:
        return _design_names(self.document)

    def announce(self, change: Change) -> None:
        for listener in list(self.listeners):
            listener(change)

    def remember(self) -> None:
        self.folder.remember(self.memory)

    async def open(self, name: str, tab: str = "plan") -> None:
        async with self.lock:
            self.refuse_during_job()
            self.memory, self.stress, self._saved = Memory(study=name, tab=tab), None, None
            self.view, self.forecast, self.results, self.problem = None, None, None, ""
            self.document = {}
            self.remember()
        self.announce("study")
        await self.follow_file()

    async def create(self, name: str, text: str, tab: str = "plan") -> None:
        self.refuse_during_job()
        path = self.folder.unused(name)
        self.folder.write(path, text.encode())
        await self.open(path.name, tab)

    def refuse_during_job(self) -> None:
        if self.job:
            raise sp.SensorproofError("A search or a run is under way. Wait for it, or cancel it.")

    async def follow_file(self) -> None:
        """Read the study if it is not as the page last left it."""
        if self.lock.locked() or not self.memory.study:
            return
        async with self.lock:
            content = self.path.read_bytes() if self.path.is_file() else b""
            if content == self._saved:
                return
            self._saved = content
            try:
                self.view = await self.read(views.load, self.path)
                text = sp.StudyFile.read(self.path).text
                if text != self.now.text:  # undo must not take back what was done elsewhere
                    self.memory.past, self.memory.future = [], []
                    self.memory.now = Snapshot(text=text, design=self.now.design)
                self.document = tomllib.loads(text)
                self.load_results()
                await self._predict()
            except sp.SensorproofError as error:
                self.view, self.forecast, self.problem = None, None, self.worded(error)
        self.announce("study")

    def load_results(self) -> None:
        self.results = None
        with contextlib.suppress(sp.InputError):
            self.results = sp.load_results(self.folder.inside(self.out.name, "results.json"))

    @contextlib.asynccontextmanager
    async def editing(self, change: Change) -> AsyncIterator[tuple[Any, Snapshot]]:
        """Gives the document and the page's own marks to change, then checks and saves them."""
        async with self.lock:
            step = self.now.model_copy(deep=True)
            parsed = self._parsed.pop(step.text, None) or StudyText(step.text)
            yield parsed.document, step
            step.text, before = parsed.edited(), self.now
            await self._move_to(step, change)
            self._parsed = {step.text: parsed}
            if step != before:
                self.memory.past, self.memory.future = (
                    [*self.memory.past, before][-_UNDO_STEPS:],
                    [],
                )
        self._finish(change)

    async def undo(self, *, redo: bool = False) -> None:
        async with self.lock:
            memory, before = self.memory, self.now
            source, target = (memory.future, memory.past) if redo else (memory.past, memory.future)
            if not source:
                return
            others = {**tomllib.loads(source[-1].text), "design": self.document.get("design")}
            change: Change = "sensors" if others == self.document else "study"
            await self._move_to(source[-1], change)
            source.pop()
            target.append(before)
        self._finish(change)

    async def refresh(self) -> None:
        async with self.lock:
            await self._predict()
        self.announce("sensors")

    def _finish(self, change: Change) -> None:
        self.announce(change)
        asyncio.get_running_loop().call_later(0.2, self.remember)  # after the map has been sent

    async def _move_to(self, step: Snapshot, change: Change) -> None:
        document, forecast = tomllib.loads(step.text), None
        if change == "sensors":
            forecast = await self._forecast(step, document)
        else:
            with self.folder.scratch() as trial:
                trial.write_text(step.text, encoding="utf-8")
                try:
                    view = await self.read(views.load, trial)
                except sp.SensorproofError as error:
                    message = str(error).replace(trial.name, self.path.name)
                    raise sp.SensorproofError(self.worded(message)) from None
        if step.text != self.now.text:
            content = _encoded_like(self._saved or b"", step.text)
            try:
                self.folder.write(self.path, content, self._saved)
            except sp.InputError:
                self._saved = None  # the reader may hold what was not saved
                raise
            self._saved = content
        self.memory.now, self.document = step, document
        if forecast:
            self.forecast, self.problem = forecast, ""
        else:
            self.view = view
            await self._predict()

    async def _predict(self) -> None:
        if not self.view:
            return
        if self.now.design not in (names := self.design_names):
            self.now.design = next(
                (n for n in names if self.sensors_of(n, self.document)), names[0]
            )
        if self.stress not in self.view.stresses:
            self.stress = None
        try:
            self.forecast, self.problem = await self._forecast(self.now, self.document), ""
        except sp.SensorproofError as error:
            self.forecast, self.problem = None, self.worded(error)

    async def _forecast(self, step: Snapshot, document: dict[str, Any]) -> sp.Forecast:
        sensors = self.sensors_of(step.design, document)
        try:
            return await self.read(
                views.forecast, sensors, self.stress, step.off, edits.survive(document)
            )
        except ReaderLostError:
            self._saved = None
            raise

    def worded(self, error: object) -> str:
        """As the command line would say it from within the folder."""
        return str(error).replace(f"{self.folder.path}/", "")

    def close(self) -> None:
        if self.job:
            self.job.cancel()
        if self.memory.past or self.memory.future:
            self.remember()
        self.read.close()


def _design_names(document: dict[str, Any]) -> list[str]:
    return [str(own["name"]) for own in edits.tables(document, "design")] or ["reliable"]


def _encoded_like(saved: bytes, text: str) -> bytes:
    """With the file's own line ends and byte-order mark."""
    mark = codecs.BOM_UTF8 if saved.startswith(codecs.BOM_UTF8) else b""
    return mark + (text.replace("\n", "\r\n") if b"\r\n" in saved else text).encode()
