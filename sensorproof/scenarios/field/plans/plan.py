"""A floor plan as read from its file, before the study's frame is known."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import LengthUnit
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import SMALLER_PLAN, VERTICES, select
from sensorproof.formats.plans.readers import read_drawing
from sensorproof.formats.plans.shapes import strokes
from sensorproof.scenarios.field.degrees import (
    Coordinates,
    Positions,
    choose_frame,
    look_like_degrees,
)
from sensorproof.scenarios.field.floor import Floor
from sensorproof.scenarios.field.plans.building import build_floor
from sensorproof.scenarios.field.plans.edits import area_at
from sensorproof.scenarios.field.plans.levels import one_level, without_strays
from sensorproof.scenarios.field.plans.roles import assign_roles
from sensorproof.scenarios.field.plans.settings import FloorSettings
from sensorproof.scenarios.field.plans.storey import Storey
from sensorproof.scenarios.frame import Frame


@dataclass(frozen=True, eq=False)
class Plan:
    settings: FloorSettings
    drawing: Drawing
    positions: Positions
    own: Notes
    """What is said of the plan alone. Its warnings are repeated beside the results."""

    def storey(self, frame: Frame, notes: Notes) -> Storey:
        with _passed_on(self.own, notes):
            try:
                drawing = self._in_metres(frame)
                roles = assign_roles(drawing.features, self.settings, drawing.linework, self.own)
                floor = build_floor(drawing, roles, self.settings, frame, self.own)
            except shapely.errors.GEOSException as error:
                raise InputError(
                    f"its shapes cannot be joined into a floor ({str(error)[:120]})",
                    file=self.settings.path,
                    remedy="Check its unit, and leave out needless layers with scenario.floor.only",
                ) from None
        return Storey(self.settings, roles, floor, frame, self.own)

    def _in_metres(self, frame: Frame) -> Drawing:
        def in_metres(rows: Floats) -> Floats:
            return frame.to_metres(rows) if frame.origin else rows * self.drawing.metres

        given = self.drawing.features
        shapes = shapely.transform([feature.shape for feature in given], in_metres)
        polygons = shapely.get_dimensions(shapes) == 2
        broken = np.flatnonzero(polygons & ~shapely.is_valid(shapes)).tolist()
        if self.drawing.linework:
            # A drafter's ring may double back on itself, and every stroke of it is still meant.
            rings = [row for row in broken if not given[row].filled]
            for row in rings:
                shapes[row] = shapely.MultiLineString(strokes(shapes[row]))
            broken = [row for row in broken if given[row].filled]
        if broken:
            shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
            self.own.tell(
                f"{self.settings.path.name}: polygons that cross themselves are repaired "
                f"({listing((given[row].place for row in broken), 3)})."
            )
        if self.settings.within is not None:
            area = area_at(self.settings.within, frame, "within")
            # What reaches far beyond the area, such as the sheet's frame, is not part of it.
            inside = shapely.covers(area.buffer(0.02 * area.length), shapes)
            shapes[~(inside & shapely.intersects(area, shapes))] = shapely.GeometryCollection()
        features = [
            replace(f, shape=s) for f, s in zip(given, shapes, strict=True) if not s.is_empty
        ]
        if not features:
            raise InputError(
                f"nothing of {self.settings.path.name} lies within this area",
                place="scenario.floor.within",
                remedy="Give its corners in the study's unit",
            )
        if backdrop := self.drawing.backdrop:
            corners = in_metres(np.reshape(backdrop.bounds, (2, 2)))
            left, bottom, right, top = corners.ravel().tolist()
            backdrop = replace(backdrop, bounds=(left, bottom, right, top))
        return replace(self.drawing, features=features, backdrop=backdrop)


@contextmanager
def _passed_on(own: Notes, notes: Notes) -> Iterator[None]:
    try:
        yield
    finally:
        for fact in own.facts:
            notes.tell(fact)
        for warning in own.warnings:
            notes.warn(warning)


def read_floor(plan: str | Path | FloorSettings, unit: LengthUnit = "m") -> Floor:
    """Read a floor plan on its own, without sites or points.

    Args:
        plan: The plan's file, or its settings with the keys of `[scenario.floor]`.
        unit: Of lengths in the settings, and of a file that states none.

    Returns:
        The floor, in metres. Its `reading` has each layer's role, and what is doubtful.
    """
    settings = plan if isinstance(plan, FloorSettings) else FloorSettings(path=Path(plan))
    notes = Notes()
    read = read_plan(settings, unit, None, notes)
    return read.storey(choose_frame([read.positions], None, unit, notes), notes).floor


def read_plan(
    settings: FloorSettings, unit: LengthUnit, stated: Coordinates | None, notes: Notes
) -> Plan:
    own = Notes()
    with _passed_on(own, notes):
        drawing = _one_storey(read_drawing(settings, unit, own), settings, own)
    path = settings.path
    if not drawing.backdrop and (unused := settings.picture_keys()):
        raise InputError(
            f"{path.name} is no picture, so {listing(unused)} cannot apply",
            place="scenario.floor",
            remedy="Remove that. A drawing is scaled by unit or scale",
        )
    rows = shapely.get_coordinates([feature.shape for feature in drawing.features])
    if drawing.degrees is not None or stated == "planar":
        degrees = bool(drawing.degrees)
    else:
        # No floor is under 0.1 across in any unit of length that is used for plans.
        tiny = np.ptp(rows, axis=0).max() < 0.1 and np.abs(rows).max() <= 180 and unit != "km"
        degrees = bool(stated or tiny or look_like_degrees(rows))
        if not degrees:
            notes.tell(f"{path.name} is not in longitude and latitude: it is read in {unit}.")
    return Plan(settings, drawing, Positions(rows, path, degrees), own)


def _one_storey(drawing: Drawing, settings: FloorSettings, notes: Notes) -> Drawing:
    path, features = settings.path, list(drawing.features)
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
    features, levels, guess = one_level(features, settings, drawing.metres, notes)
    if drawing.backdrop is None and settings.within is None:
        features = without_strays(features, path.name, notes)
    guesses = {**drawing.guesses, **({"level": guess} if guess else {})}
    return replace(drawing, features=features, levels=levels, guesses=guesses)
