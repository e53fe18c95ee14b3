"""Step 3: the search for the cheapest design."""

from nicegui import ui

import sensorproof as sp
from sensorproof.web import sensors
from sensorproof.web.steps.need import spoken
from sensorproof.web.steps.step import StepPanel
from sensorproof.web.widgets import button, heading, hint, number, row

_LONGEST = 86_400


def build(step: StepPanel) -> None:
    heading("Find the cheapest design")
    sentence = ui.label().classes("sentence")
    step.updates.append(lambda: sentence.set_text(spoken(step.session)))
    search_controls(step, "Find the cheapest", keep_locked=False)
    hint("The design is added to the study beside any others. More time may find a cheaper one.")
    step.onward("Next: adjust it", "adjust")


def search_controls(step: StepPanel, label: str, *, keep_locked: bool) -> None:
    session = step.session

    async def search() -> str:
        if not step.view.requirements:
            raise sp.InputError("No need is stated yet", remedy="Set it in step 2")
        if not 0 < (seconds.value or 0) <= _LONGEST:
            raise sp.InputError(f"Give the search between 1 and {_LONGEST:,} seconds")
        if keep_locked and not session.now.locked:
            raise sp.InputError("No sensor is locked", remedy="Choose one, and press Lock")
        session.memory.time_limit = seconds.value
        return await sensors.find(session, seconds.value, keep_locked=keep_locked)

    with row():
        seconds = number("Time limit", session.memory.time_limit, "s")
        button(label, lambda: message.attempt(search()), main=not keep_locked)
    message = step.message()
