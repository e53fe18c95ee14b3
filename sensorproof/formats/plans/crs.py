"""What a GeoJSON file's `crs` member says of its coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sensorproof.core.errors import Notes
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import Feature

_TRUE_TO_SCALE = 0.005


def projected(member: Any, features: Sequence[Feature], path: Path, notes: Notes) -> Drawing | None:
    """The drawing, if the member names a map projection or a local system with a unit."""
    import pyproj

    given = member.get("properties") if isinstance(member, dict) else None
    given = given if isinstance(given, dict) else {"name": member}
    name = str(given.get("name") or f"EPSG:{given.get('code')}")
    shapes = [feature.shape for feature in features]
    if "CRS84" in name or not len(corners := shapely.get_coordinates(shapes)):
        return None
    try:
        system = pyproj.CRS.from_user_input(name)
        if system.is_geographic:
            return None
        axis = system.axis_info[0]
        stretch = 1.0
        if system.is_projected:
            to_degrees = pyproj.Transformer.from_crs(system, "OGC:CRS84", always_xy=True).transform
            x, y = np.median(corners, axis=0)
            east, north = to_degrees(np.array([x, x + 1, x]), np.array([y, y, y + 1]))
            steps = pyproj.Geod(ellps="WGS84").inv(
                east[[0, 0]], north[[0, 0]], east[1:], north[1:]
            )[2]
            stretch = max(axis.unit_conversion_factor / steps, key=lambda ratio: abs(ratio - 1))
    except (pyproj.exceptions.ProjError, IndexError):
        notes.warn(
            f"{path.name} names a crs that is not known ({name[:60]}). "
            "Set scenario.floor.unit to say what its coordinates are in."
        )
        return None
    if not abs(stretch - 1) > _TRUE_TO_SCALE:
        notes.tell(f"{path.name} is in {system.name}, whose unit is the {axis.unit_name}.")
        return Drawing(features, axis.unit_conversion_factor)
    notes.tell(
        f"{path.name} is in {system.name}, which stretches lengths here by {stretch:.3f}, "
        "so it is converted to longitude and latitude."
    )
    moved = shapely.transform(shapes, to_degrees, interleaved=False)
    features = [replace(f, shape=shape) for f, shape in zip(features, moved, strict=True)]
    return Drawing(features, 1.0, degrees=True)
