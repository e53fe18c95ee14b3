"""Step 2: the sensor, and what the design must achieve."""

from typing import Any

from nicegui import ui

import sensorproof as sp
from sensorproof.analysis import wording
from sensorproof.web import edits, starting
from sensorproof.web.session import Session
from sensorproof.web.steps.step import StepPanel
from sensorproof.web.widgets import button, heading, hint, number, row, select

_LOST = {0: "none", 1: "any one sensor", 2: "any two sensors", 3: "any three"}
_LENGTH = object()
_FIGURES: dict[tuple[str | int, ...], tuple[str, object]] = {
    ("scenario", "max_range"): ("Range", _LENGTH),
    ("scenario", "types", 0, "range"): ("Range", _LENGTH),
    ("scenario", "types", 0, "field_of_view"): ("Field of view", "°"),
    ("scenario", "types", 0, "cost"): ("Cost", ""),
    ("scenario", "decay"): ("Decay with distance", ""),
    ("scenario", "site_height"): ("Mounted at", _LENGTH),
    ("scenario", "p_fail"): ("Chance of being down", "%"),
    ("scenario", "max_sensors"): ("Most sensors", ""),
}
"""Those that the study gives as a number can be changed here."""
_TOLERANCE = ("simulation", "tolerance")


def spoken(session: Session) -> str:
    """The need in plain words."""
    assert session.view
    metrics, parts = {metric.name: metric for metric in session.view.metrics}, []
    for own in session.view.requirements:
        metric = metrics[own.metric]
        limit, side = wording.quantity(own.limit, metric.unit), "most" if own.at_most else "least"
        parts.append(f"{metric.label}: at {side} {limit}{', everywhere' * own.everywhere}")
    if not parts:
        return "No need is stated yet."
    lost = edits.survive(session.document)
    down = f", even with {wording.counted(lost, 'sensor')} down" if lost else ""
    return f"{wording.sentence('; '.join(parts))}{down}."


def build(step: StepPanel) -> None:
    _need(step)
    _sensor(step)
    step.onward("Next: find a design", "find")


def _tidy(value: float) -> float | int:
    return int(value) if value == int(value) else float(f"{value:.10g}")


def _need(step: StepPanel) -> None:
    session, view = step.session, step.view
    metrics = {own.name: own for own in view.metrics if not own.context}
    wanted = view.requirements[0] if view.requirements else None
    first = metrics.get(wanted.metric, view.deciding) if wanted else view.deciding

    def side(metric: sp.Metric) -> str:
        if wanted and wanted.metric == metric.name:
            return "at_least" if wanted.at_most is None else "at_most"
        return "at_least" if metric.better == "higher" else "at_most"

    def describe() -> None:
        metric = metrics[measure.value]
        limit.props.update(label=side(metric).replace("_", " ").capitalize(), suffix=metric.unit)
        within.set_visibility(metric.name == "within_tolerance")

    async def state() -> str:
        metric = metrics[measure.value]
        if limit.value is None:
            raise sp.InputError("Give the limit as a number")
        value = f"{limit.value:.10g}%" if metric.unit == "%" else _tidy(limit.value)
        async with session.editing("plan") as (document, _):
            edits.set_requirement(document, metric.name, side(metric), value, stress.value)
            if within.visible and within.value is not None:
                edits.put(document, _TOLERANCE, _tidy(within.value))
            edits.set_survive(document, lost.value, stress.value)
        measure.set_options({own.name: own.label for own in step.view.metrics if not own.context})
        return ""

    heading("The need")
    sentence = ui.label().classes("sentence")
    step.updates.append(lambda: sentence.set_text(spoken(session)))
    labels = {name: metric.label for name, metric in metrics.items()}
    measure = select("Measure", labels, first.name, describe)
    with row():
        shown = _tidy(wanted.limit * (100 if first.unit == "%" else 1)) if wanted else None
        limit = number("Limit", shown)
        within = number("Within", edits.get(session.document, *_TOLERANCE), view.frame.unit)
    with row():
        survive = edits.survive(session.document)
        lost = select("Even after losing", {survive: f"any {survive}"} | _LOST, survive)
        usual = session.forecast.stress if session.forecast else list(view.stresses)[-1]
        stress = select("Under the stress", list(view.stresses), usual)
    button("Set the need", lambda: message.attempt(state()), main=True)
    message = step.message()
    describe()
    for field in (measure, limit, within, lost, stress):
        field.on_value_change(lambda: message.say("Press “Set the need” to save this."))


def _sensor(step: StepPanel) -> None:
    session, view = step.session, step.view

    async def choose(event: Any) -> None:
        await message.attempt(starting.change_sensor(session, event.value))

    async def save() -> None:
        async with session.editing("plan") as (document, _):
            for path, field in fields.items():
                if field.value is not None:
                    scale = 100 if _FIGURES[path][1] == "%" else 1
                    edits.put(document, path, _tidy(field.value / scale))

    heading("The sensor")
    if view.metres is not None:
        select("Another, in a new study of this floor", list(starting.SENSORS), None, choose)
    fields = {}
    with row().classes("pairs"):
        for path, (label, unit) in _FIGURES.items():
            if isinstance(value := edits.get(session.document, *path), int | float):
                suffix = view.frame.unit if unit is _LENGTH else str(unit)
                fields[path] = number(label, _tidy(value * (100 if unit == "%" else 1)), suffix)
    if fields:
        button("Set these figures", lambda: message.attempt(save()))
    message = step.message()
    if session.forecast:
        hint(f"“{session.forecast.stress}” has {view.stresses[session.forecast.stress]}.")
