"""Before there is a study: drop in a plan, give it a scale, or open something."""

import math
from functools import partial
from typing import Any

from nicegui import ui

import sensorproof as sp
from sensorproof.web import starting
from sensorproof.web.folder import PICTURE_SUFFIXES
from sensorproof.web.steps.step import StepPanel
from sensorproof.web.widgets import PlanDrop, button, heading, hint, number, row, select

_UNITS = ["mm", "cm", "m", "in", "ft"]
_WAY = (
    "Plan: drop in a drawing, and check what was understood.",
    "Need: choose the sensor, and say what it must achieve.",
    "Find: search for the cheapest design.",
    "Adjust: move sensors, and watch the estimate follow.",
    "Test: simulate failures, then take the report and the installer's sheet.",
)


def build(step: StepPanel) -> None:
    session = step.session
    if session.memory.study:
        heading(session.memory.study)
        hint("Mend it in an editor. The page follows the file." if session.problem else "Reading…")
        with step.text:
            ui.label(session.problem).classes("message error")
    elif session.memory.waiting_plan:
        _scale(step, session.memory.waiting_plan)
    else:
        _choose(step)


def _choose(step: StepPanel) -> None:
    session = step.session

    async def read(names: list[str]) -> None:
        await starting.from_plan(session, session.folder.main_plan(names), sensor.value)

    async def received(event: Any) -> None:
        await message.attempt(read(event.args["names"]))

    async def example(name: str) -> None:
        await below.attempt(starting.from_example(session, name, sensor.value))

    heading("What will you mount?")
    sensor = select("Sensor or radio", list(starting.SENSORS), starting.USUAL_SENSOR)
    heading("Open an example")
    with row():
        for label, name in starting.EXAMPLES.items():
            button(label, partial(example, name))
    below = step.message()
    if studies := session.folder.studies():
        heading("Open a study in this folder")
        with row():
            for name in studies:
                button(name, partial(lambda own: below.attempt(session.open(own)), name))
    hint(f"Everything is saved in {session.folder.path}.")
    with step.text:
        drop = PlanDrop().on("received", received)
        message = step.message()
        drop.on("refused", lambda event: message.say(event.args["message"], error=True))
        with ui.element("ol").classes("way"):
            for line in _WAY:
                with ui.element("li"):
                    ui.label(line)


def _scale(step: StepPanel, name: str) -> None:
    session, drawing = step.session, step.drawing

    async def read(**floor: Any) -> None:
        page = {"page": drawing.page} if drawing.page else {}
        await starting.from_plan(session, name, sensor.value, **floor, **page)

    async def turn_page(event: Any) -> None:
        if (event.value or 0) >= 1:
            drawing.page = int(event.value)
            await drawing.draw_scene()

    async def by_two_places() -> None:
        if not (drawing.measured and drawing.picture_height):
            raise sp.InputError("No two places are marked", remedy="Click them in the picture")
        # The drawing's y runs upwards, and a picture's downwards.
        places = [[round(x, 1), round(drawing.picture_height - y, 1)] for x, y in drawing.measured]
        await read(scale={"between": places, "distance": distance.value or 0})

    def measured() -> None:
        assert drawing.measured
        message.say(f"The two places are {math.dist(*drawing.measured):,.0f} pixels apart.")
        distance.run_method("focus")

    drawing.page = None
    heading(name)
    sensor = select("Sensor or radio", list(starting.SENSORS), session.memory.sensor)
    if not name.lower().endswith(PICTURE_SUFFIXES):
        with step.text:
            ui.label(session.problem or "This plan could not be read.").classes("message error")
        hint("If its unit is the trouble, name it here.")
        unit = select("Unit of the drawing", _UNITS, "m")
        button("Read again", lambda: message.attempt(read(unit=unit.value)), main=True)
        message = step.message()
        return
    if name.lower().endswith((".pdf", ".tif", ".tiff")):
        drawing.page = 1
        number("Page", 1).on_value_change(turn_page)
    heading("Set the scale")
    hint("Click two places in the picture, and say how far apart they really are.")
    with row():
        distance = number("Real distance", None, "m")
        distance.on("keydown.enter", lambda: message.attempt(by_two_places()))
        button("Set scale", lambda: message.attempt(by_two_places()), main=True)
    message = step.message()
    hint("Or give the building's width, from its leftmost wall to its rightmost.")
    with row():
        width = number("Building's width", None, "m")
        button("Use width", lambda: other.attempt(read(building_width=width.value or 0)))
    other = step.message()
    drawing.on_measure = measured
    drawing.use("scale")
