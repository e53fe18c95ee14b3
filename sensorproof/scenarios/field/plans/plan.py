"""A floor plan as read from its file, before the study's frame is known."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import METRES, LengthUnit
from sensorproof.scenarios.field.degrees import Coordinates, Positions, look_like_degrees
from sensorproof.scenarios.field.plans.dxf import read_dxf
from sensorproof.scenarios.field.plans.features import (
    FILE_BYTES,
    SMALLER_PLAN,
    VERTICES,
    Feature,
    select,
)
from sensorproof.scenarios.field.plans.geojson import read_geojson
from sensorproof.scenarios.field.plans.settings import FloorSettings
from sensorproof.scenarios.field.plans.storey import Storey
from sensorproof.scenarios.frame import Frame


@dataclass(frozen=True, eq=False)
class Plan:
    settings: FloorSettings
    features: list[Feature]
    metres: float
    """In one of the file's units, unless they are degrees."""
    positions: Positions

    def storey(self, frame: Frame, notes: Notes) -> Storey:
        def in_metres(rows: Floats) -> Floats:
            return frame.to_metres(rows) if frame.origin else rows * self.metres

        shapes = shapely.transform([feature.shape for feature in self.features], in_metres)
        polygons = shapely.get_dimensions(shapes) == 2
        broken = np.flatnonzero(polygons & ~shapely.is_valid(shapes))
        if broken.size:
            shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
            notes.tell(
                f"{self.settings.path.name}: polygons that cross themselves are repaired "
                f"({listing((self.features[row].place for row in broken), 3)})."
            )
        features = [replace(f, shape=s) for f, s in zip(self.features, shapes, strict=True)]
        return Storey(self.settings, features, frame, notes)


def read_plan(
    settings: FloorSettings, unit: LengthUnit, stated: Coordinates | None, notes: Notes
) -> Plan:
    path = settings.path
    drawing = path.suffix.lower() == ".dxf"
    try:
        size = path.stat().st_size
        if not path.is_file() or not (drawing or path.suffix.lower() in (".geojson", ".json")):
            raise InputError(
                "a floor plan must be a .geojson, .json or .dxf file",
                file=path,
                remedy="Export the plan as GeoJSON or DXF",
            )
        limits.refuse_above(size, FILE_BYTES, "bytes", SMALLER_PLAN, path)
        if drawing:
            features, metres = read_dxf(path, settings.unit, unit, notes)
        else:
            features, metres = read_geojson(path, notes), METRES[settings.unit or unit]
    except OSError as error:
        raise InputError(
            f"the floor plan cannot be read ({error.strerror})",
            file=path,
            remedy="Check scenario.floor; a path is relative to the study file",
        ) from None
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
    if drawing or settings.unit or stated == "planar":
        degrees = False
    else:
        # No floor is under 0.1 across in any unit of length that is used for plans.
        tiny = np.ptp(rows, axis=0).max() < 0.1 and np.abs(rows).max() <= 180 and unit != "km"
        degrees = bool(stated or tiny or look_like_degrees(rows))
        if not degrees:
            notes.tell(f"{path.name} is not in longitude and latitude: it is read in {unit}.")
    return Plan(settings, features, metres, Positions(rows, path, degrees))
