"""Step 1: what was understood of the plan, and the means to correct it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, get_args

from nicegui import ui

import sensorproof as sp
from sensorproof.web import edits
from sensorproof.web.steps.step import StepPanel
from sensorproof.web.widgets import Message, button, heading, hint, lines, number, row, select

_TOOLS = {
    "look": "Look",
    "scale": "Measure scale",
    "wall": "Draw wall",
    "erase": "Erase walls",
    "bar": "No sensors here",
    "demand": "Matters most",
}
_DRAWN = {
    "add_walls": "Wall",
    "erase_walls": "Erased area",
    "no_sensors": "Area without sensors",
    "demand": "Area that matters",
    "add_obstacles": "Obstacle",
}
_ROLES = list(get_args(get_args(sp.LayerSettings.model_fields["role"].annotation)[0]))
_MATERIALS = ("plain", "drywall", "glass", "wood", "brick", "concrete", "metal")
_MOUNTINGS = {"anywhere": "anywhere on the ceiling", "walls": "on walls only"}
_FLOOR = ("scenario", "floor")


def build(step: StepPanel) -> None:
    step.redrawn(lambda: lines(step.view.warnings, "message warning"))
    if step.view.metres is not None:
        heading("Correct the plan")
        step.tools(_TOOLS)
        _scale(step)
        _floor_keys(step)
        _layers(step)
        _drawn(step)
    heading("What was understood")
    step.redrawn(lambda: lines(step.view.facts, "fact"))
    step.onward("Next: the need", "need")


def _materials(step: StepPanel) -> list[str]:
    own = edits.get(step.session.document, *_FLOOR, "materials") or ()
    return list(dict.fromkeys((*_MATERIALS, *own)))


def _scale(step: StepPanel) -> None:
    drawing, frame = step.drawing, step.view.frame

    def measured() -> None:
        assert drawing.measured
        distance.set_value(round(math.dist(*drawing.measured) / frame.metres, 2))
        line.set_visibility(True)
        distance.run_method("select")

    async def rescale() -> None:
        if frame.origin:
            raise sp.InputError("This plan is in longitude and latitude, so its scale is known")
        if not (drawing.measured and step.view.metres and (distance.value or 0) > 0):
            raise sp.InputError("Click two places, and give a distance above 0")
        ratio = distance.value * frame.metres / math.dist(*drawing.measured)
        async with step.session.editing("plan") as (document, _):
            edits.rescale(document, ratio * step.view.metres / frame.metres, ratio)
        line.set_visibility(False)

    with row() as line:
        distance = number("Real distance", None, frame.unit)
        distance.on("keydown.enter", lambda: message.attempt(rescale()))
        button("Set scale", lambda: message.attempt(rescale()), main=True)
    message: Message = step.message()
    line.set_visibility(False)
    drawing.on_measure = measured


def _edits(
    step: StepPanel, message: Callable[[], Message], edit: Callable[[Any, Any], None]
) -> Any:
    """A select's handler. A refused choice goes back to what it was."""
    refused: list[Any] = []

    async def save(value: Any) -> None:
        async with step.session.editing("plan") as (document, _):
            edit(document, value)

    async def chosen(event: Any) -> None:
        if refused:
            refused.clear()
        elif not await message().attempt(save(event.value)):
            refused.append(event.value)
            event.sender.set_value(event.previous_value)

    return chosen


def _floor_keys(step: StepPanel) -> None:
    def choice(label: str, key: str, options: Any, usual: Any) -> None:
        value = edits.get(step.session.document, *_FLOOR, key) or usual
        put = _edits(step, lambda: message, lambda doc, own: edits.put(doc, (*_FLOOR, key), own))
        select(label, options, value if isinstance(value, str) else None, put)

    with row():
        choice("Sensors go", "mounting", _MOUNTINGS, "anywhere")
        if step.view.levels:
            choice("Storey", "level", list(step.view.levels), None)
    with row():
        choice("Other walls are", "material", _materials(step), "plain")
        material = select("Walls that I draw", _materials(step), step.drawing.material)
        material.on_value_change(lambda event: setattr(step.drawing, "material", event.value))
    message: Message = step.message()


def _layers(step: StepPanel) -> None:
    def controls(layer: dict[str, Any]) -> None:
        def setting(key: str) -> Any:
            def edit(document: Any, value: str) -> None:
                edits.set_layer(document, layer["name"], key, value)

            return _edits(step, lambda: message, edit)

        hint(f"{layer['name']} ({layer['shapes']:,} drawn; role from {layer['reason']})")
        with row():
            for key, options in (("role", _ROLES), ("material", _materials(step))):
                made = select(key.capitalize(), options, layer[key], setting(key))
                made.props["aria-label"] = f"{key.capitalize()} of {layer['name']}"
        message = step.message()

    if layers := step.view.layers:
        with ui.expansion(f"Layers: roles and materials ({len(layers)})").props("dense"):
            for layer in layers:
                controls(layer)


def _drawn(step: StepPanel) -> None:
    async def remove(key: str, number: int) -> None:
        async with step.session.editing("plan") as (document, _):
            edits.remove(edits.floor(document), key, number)

    def listed() -> None:
        for key, label in _DRAWN.items():
            for n in range(len(edits.get(step.session.document, *_FLOOR, key) or ())):
                with row():
                    ui.label(f"{label} {n + 1}").classes("field")
                    removal = partial(lambda *own: message.attempt(remove(*own)), key, n)
                    button("Remove", removal).props["aria-label"] = (
                        f"Remove {label.lower()} {n + 1}"
                    )

    step.redrawn(listed)
    message = step.message()
