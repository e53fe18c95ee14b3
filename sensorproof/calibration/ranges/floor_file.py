"""The floor plan of a survey that has no study."""

import os
from collections.abc import Mapping
from typing import Any

from sensorproof.calibration.ranges.survey_file import Anchors
from sensorproof.calibration.sources import validated
from sensorproof.core.errors import Notes
from sensorproof.core.units import METRES
from sensorproof.scenarios.field import Floor
from sensorproof.scenarios.field.plans.plan import read_plan
from sensorproof.scenarios.field.plans.settings import FloorSettings
from sensorproof.scenarios.frame import Frame


def read_floor(
    plan: str | os.PathLike[str] | Mapping[str, Any], anchors: Anchors, notes: Notes
) -> Floor:
    """Read as a study in the anchors' unit would read it."""
    keys = validated(FloorSettings, plan if isinstance(plan, Mapping) else {"path": plan}, "floor")
    metres = anchors.scale * anchors.frame.metres
    unit: Any = next((name for name, size in METRES.items() if size == metres), "m")
    frame = Frame(unit, anchors.frame.origin)
    coordinates: Any = "degrees" if frame.origin else "planar"
    return read_plan(keys, unit, coordinates, notes).storey(frame, notes).floor
