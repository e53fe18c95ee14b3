"""Step 4: sensors moved by hand, with the estimate following."""

from functools import partial
from typing import Any

from nicegui import ui

import sensorproof as sp
from sensorproof.web import sensors
from sensorproof.web.steps.find import search_controls
from sensorproof.web.steps.step import StepPanel
from sensorproof.web.widgets import button, heading, hint, row, select


def build(step: StepPanel) -> None:
    session, drawing, view = step.session, step.drawing, step.view

    async def choose_stress(event: Any) -> None:
        session.stress = event.value
        await session.refresh()

    def snap(event: Any) -> None:
        drawing.snap = event.value
        drawing.use(drawing.tool)

    step.design_choice()
    with row():
        button("Copy design", lambda: message.attempt(sensors.copy_design(session)))
        button("Delete design", lambda: message.attempt(sensors.delete_design(session)))
    message = step.message()
    waiting = hint("A method makes this design. The stress test of step 5 will show its sensors.")
    step.updates.append(lambda: waiting.set_visibility(not (session.sensors or session.is_listed)))
    if view.scene:
        heading("Sensors")
        step.tools({"move": "Move", "add": "Add"})
        if view.anywhere:
            ui.checkbox("Snap to the candidate sites", value=drawing.snap, on_change=snap).props(
                "dense"
            )
        _selected(step)
        heading("Keep the locked sensors")
        search_controls(step, "Optimize the rest", keep_locked=True)
    else:
        hint("This study has no coordinates, so there is nothing to drag.")
    usual = session.forecast and session.forecast.stress
    select("Estimate under", list(view.stresses), usual, choose_stress)
    step.onward("Next: test it", "test")


def _sort(sensor: sp.Sensor) -> str:
    radius = f"radius {sensor.radius:g}" if sensor.radius is not None else None
    tilt = f"tilt {sensor.tilt:g}°" if sensor.tilt else None
    return ", ".join(filter(None, (sensor.type, radius, tilt)))


def _selected(step: StepPanel) -> None:
    session, drawing = step.session, step.drawing
    sorts = {_sort(offer): offer for offer in reversed(step.view.offers)}

    def chosen() -> sp.Sensor | None:
        own = session.forecast.sensors if session.forecast else ()
        number = drawing.selected
        return own[number] if number is not None and number < len(own) else None

    async def act(action: str) -> None:
        await message.attempt(drawing.perform(action, drawing.selected))

    async def refit(event: Any) -> None:
        if drawing.selected is not None and (own := chosen()) and event.value != _sort(own):
            await message.attempt(sensors.refit(session, drawing.selected, sorts[event.value]))

    def update() -> None:
        own, number = chosen(), drawing.selected
        for control in (*buttons.values(), sort):
            control.set_enabled(bool(own))
        if not (own and session.forecast) or number is None:
            where.set_text("No sensor is chosen. Click one, or press N in the drawing.")
            return
        frame = step.view.frame
        at = frame.to_user(session.forecast.coordinates[number])[0]
        spot = ", ".join(f"{value:.{6 if frame.origin else 2}f}" for value in at)
        aim = f", heading {own.heading:g}°" if own.heading is not None else ""
        site = "" if own.site.startswith("(") else f", site {own.site},"
        where.set_text(f"Sensor {number + 1}{site} at {spot}{aim}")
        buttons["off"].set_text("Switch on" if number in session.now.off else "Switch off")
        buttons["locked"].set_text("Unlock" if number in session.now.locked else "Lock")
        sort.set_value(_sort(own))

    where = ui.label().props("role=status")
    labels = {"off": "Switch off", "locked": "Lock", "remove": "Remove"}
    if any(offer.heading is not None for offer in step.view.offers):
        labels |= {"left": "Turn left", "right": "Turn right"}
    with row():
        buttons = {action: button(label, partial(act, action)) for action, label in labels.items()}
    sort = select("Sort", sorted(sorts), None, refit)
    sort.set_visibility(len(sorts) > 1)
    message = step.message()
    hint("Switching off changes the estimate only. The stress test uses every sensor.")
    step.updates.append(update)
