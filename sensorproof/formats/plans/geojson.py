"""Reads GeoJSON (RFC 7946), and the same layout with lengths in place of degrees."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problems
from sensorproof.core.units import METRES, LengthUnit
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import FEATURES, SMALLER_PLAN, Feature
from sensorproof.formats.plans.keys import PlanKeys
from sensorproof.formats.plans.shapes import Shape, line, polygon

_EXPORT_AGAIN = "Export the plan again as GeoJSON"


def read_geojson(keys: PlanKeys, unit: LengthUnit, notes: Notes) -> Drawing:
    path = keys.path
    document = _load(path)
    kind = document.get("type") if isinstance(document, dict) else None
    members = document.get("features") if kind == "FeatureCollection" else [document]
    if kind is None or kind == "Topology" or not isinstance(members, list):
        raise InputError(
            "this is JSON, but not a GeoJSON FeatureCollection, Feature or geometry",
            file=path,
            remedy=_EXPORT_AGAIN,
        )
    limits.refuse_above(len(members), FEATURES, "features", SMALLER_PLAN, path)
    if "3857" in str(document.get("crs")):
        notes.warn(
            f"{path.name} is in Web Mercator, which stretches lengths away from the equator. "
            "Export it in longitude and latitude."
        )
    problems, features = Problems(), []
    for number, member in enumerate(members):
        try:
            features.append(_feature(member, f"feature {number}"))
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
            if len(problems.found) < 10:
                reason = error if isinstance(error, InputError) else "its geometry is malformed"
                problems.add(
                    str(reason), file=path, place=f"feature {number}", remedy=_EXPORT_AGAIN
                )
    problems.raise_if_any()
    stated = keys.stated_metres(unit)
    return Drawing(features, stated or METRES[unit], degrees=False if stated else None)


def _load(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(
            f"this is not valid JSON ({error.msg})", file=path, place=place, remedy=_EXPORT_AGAIN
        ) from None
    except RecursionError:
        raise InputError("it is nested too deeply", file=path, remedy=_EXPORT_AGAIN) from None
    except ValueError:
        raise InputError("this is not JSON in UTF-8", file=path, remedy=_EXPORT_AGAIN) from None


def _feature(member: Any, place: str) -> Feature:
    if member.get("type") != "Feature" and "geometry" not in member:
        return Feature(_shape(member, 0), {}, place)
    given = {"id": member.get("id"), **(member.get("properties") or {})}
    properties = {name.lower(): value for name, value in given.items() if value is not None}
    return Feature(_shape(member.get("geometry"), 0), properties, place)


def _shape(geometry: Any, depth: int) -> Shape:
    if geometry is None:
        return shapely.GeometryCollection()
    if depth > limits.NESTING:
        raise InputError(f"its geometry is nested more than {limits.NESTING} deep")
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return shapely.GeometryCollection([_shape(g, depth + 1) for g in geometry["geometries"]])
    if kind.removeprefix("Multi") not in ("Point", "LineString", "Polygon"):
        raise InputError(f"'{kind[:40]}' is not a GeoJSON geometry")
    given = geometry["coordinates"]
    if kind.startswith("Multi") or given == []:
        return shapely.GeometryCollection([_single(kind, part) for part in given if part])
    return _single(kind, given)


def _single(kind: str, coordinates: Any) -> Shape:
    if kind.endswith("Point"):
        return shapely.Point(_positions([coordinates])[0])
    if kind.endswith("LineString"):
        return line(_positions(coordinates))
    return polygon(_positions(coordinates[0]), [_positions(hole) for hole in coordinates[1:]])


def _positions(given: Any) -> Floats:
    """A third number is dropped: it is an altitude, not a height above this floor."""
    rows = np.array([(x, y) for x, y, *_ in given], dtype=np.float64)
    if rows.ndim != 2 or not np.isfinite(rows).all():
        raise InputError("its coordinates are not all pairs of finite numbers")
    return rows
