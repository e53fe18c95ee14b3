"""A floor plan as read from its file, before the study's frame is known."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import LengthUnit
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import SMALLER_PLAN, VERTICES, select
from sensorproof.formats.plans.readers import read_drawing
from sensorproof.scenarios.field.degrees import Coordinates, Positions, look_like_degrees
from sensorproof.scenarios.field.floor import segments
from sensorproof.scenarios.field.plans.settings import FloorSettings
from sensorproof.scenarios.field.plans.storey import Storey
from sensorproof.scenarios.field.reading import Reading
from sensorproof.scenarios.frame import Frame


@dataclass(frozen=True, eq=False)
class Plan:
    settings: FloorSettings
    drawing: Drawing
    positions: Positions
    doubts: list[str]

    def storey(self, frame: Frame, notes: Notes) -> Storey:
        def in_metres(rows: Floats) -> Floats:
            return frame.to_metres(rows) if frame.origin else rows * self.drawing.metres

        shapes = shapely.transform([feature.shape for feature in self.drawing.features], in_metres)
        polygons = shapely.get_dimensions(shapes) == 2
        broken = np.flatnonzero(polygons & ~shapely.is_valid(shapes))
        if broken.size:
            shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
            notes.tell(
                f"{self.settings.path.name}: polygons that cross themselves are repaired "
                f"({listing((self.drawing.features[row].place for row in broken), 3)})."
            )
        features = [replace(f, shape=s) for f, s in zip(self.drawing.features, shapes, strict=True)]
        storey = Storey(self.settings, features, frame, notes)
        if backdrop := self.drawing.backdrop:
            left, bottom, right, top = (
                in_metres(np.reshape(backdrop.bounds, (2, 2))).ravel().tolist()
            )
            backdrop = replace(backdrop, bounds=(left, bottom, right, top))
        reading = Reading(
            segments(shapes),
            segments([]),
            backdrop,
            metres=self.drawing.metres,
            guesses=self.drawing.guesses,
            doubts=tuple(self.doubts),
        )
        storey.floor = replace(storey.floor, reading=reading)
        return storey


def read_plan(
    settings: FloorSettings, unit: LengthUnit, stated: Coordinates | None, notes: Notes
) -> Plan:
    path = settings.path
    own = Notes()
    drawing = read_drawing(settings, unit, own)
    notes.facts += own.facts
    notes.warnings += own.warnings
    features = list(drawing.features)
    if settings.only is not None:
        features = select(features, settings.only, "only", path)
    features = [feature for feature in features if not feature.shape.is_empty]
    rows = shapely.get_coordinates([feature.shape for feature in features])
    if not len(rows) or not np.isfinite(rows).all():
        raise InputError(
            "the plan has no shapes with usable coordinates",
            file=path,
            remedy="Draw the floor's outline as a closed polygon",
        )
    limits.refuse_above(len(rows), VERTICES, "vertices", SMALLER_PLAN, path)
    if len(levels := {feature.text("level", "storey") for feature in features} - {""}) > 1:
        notes.warn(
            f"{path.name} has features on levels {listing(sorted(levels))}, and all are read as "
            "one floor. Choose one with scenario.floor.only."
        )
    if drawing.degrees is not None or stated == "planar":
        degrees = bool(drawing.degrees)
    else:
        # No floor is under 0.1 across in any unit of length that is used for plans.
        tiny = np.ptp(rows, axis=0).max() < 0.1 and np.abs(rows).max() <= 180 and unit != "km"
        degrees = bool(stated or tiny or look_like_degrees(rows))
        if not degrees:
            notes.tell(f"{path.name} is not in longitude and latitude: it is read in {unit}.")
    return Plan(
        settings, replace(drawing, features=features), Positions(rows, path, degrees), own.warnings
    )
