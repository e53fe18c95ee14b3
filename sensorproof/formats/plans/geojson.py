"""Reads GeoJSON (RFC 7946), and the same layout with lengths in place of degrees."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.units import METRES, LengthUnit
from sensorproof.formats.plans.crs import projected
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import FEATURES, FILE_BYTES, SMALLER_PLAN, Feature
from sensorproof.formats.plans.indoor_tags import with_roles
from sensorproof.formats.plans.keys import PlanKeys
from sensorproof.formats.plans.shapes import Shape, line, polygon

_EXPORT_AGAIN = "Export the plan again as GeoJSON"
_IMDF_FILES = tuple(
    f"{kind}.geojson" for kind in ("level", "unit", "opening", "fixture", "kiosk", "amenity")
)


def read_geojson(keys: PlanKeys, unit: LengthUnit, notes: Notes) -> Drawing:
    path, stated = keys.path, keys.stated_metres(unit)
    features, system = [], None
    for file, content in _contents(path, notes):
        document = _load(content, file)
        features += _features(document, file)
        system = system or document.get("crs")
        limits.refuse_above(len(features), FEATURES, "features", SMALLER_PLAN, path)
    features = with_roles(features)
    drawing = projected(system, features, path, notes) if system and not stated else None
    drawing = drawing or Drawing(features, stated or METRES[unit], False if stated else None)
    # A CAD drawing that was converted keeps its layers, and consists mostly of lines.
    drafted = sum("layer" in f.properties and not f.role and f.has(1) for f in features)
    return replace(drawing, linework=drafted > max(10, len(features) / 2))


def _contents(path: Path, notes: Notes) -> Iterator[tuple[Path, bytes]]:
    """IMDF keeps a file for each type of feature, in a folder or a zip archive."""
    if path.suffix.lower() in (".zip", ".imdf") and path.is_file():
        yield from _archived(path)
        return
    folder = path if path.is_dir() else path.parent
    files = [folder / name for name in _IMDF_FILES if (folder / name).is_file()]
    whole = path.is_dir() or path.name in ("manifest.json", "unit.geojson", "level.geojson")
    if whole and folder / "unit.geojson" in files and len(files) + path.is_dir() > 1:
        notes.tell(f"IMDF is read from {listing(file.name for file in files)}.")
    else:
        files = [path]
    for file in files:
        limits.refuse_above(file.stat().st_size, FILE_BYTES, "bytes", SMALLER_PLAN, file)
        yield file, file.read_bytes()


def _archived(path: Path) -> Iterator[tuple[Path, bytes]]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if Path(m.filename).name in _IMDF_FILES]
            size = sum(member.file_size for member in members)
            limits.refuse_above(size, FILE_BYTES, "bytes, unpacked,", SMALLER_PLAN, path)
            contents = [(path / member.filename, archive.read(member)) for member in members]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        contents = []
    if not contents:
        raise InputError(
            "this is not a readable IMDF archive, with a unit.geojson in it",
            file=path,
            remedy="Unpack it, and name the plan's own file",
        )
    yield from contents


def _features(document: Any, path: Path) -> list[Feature]:
    kind = document.get("type") if isinstance(document, dict) else None
    members = document.get("features") if kind == "FeatureCollection" else [document]
    if kind is None or kind == "Topology" or not isinstance(members, list):
        raise InputError(
            "this is JSON, but not a GeoJSON FeatureCollection, Feature or geometry",
            file=path,
            remedy=_EXPORT_AGAIN,
        )
    limits.refuse_above(len(members), FEATURES, "features", SMALLER_PLAN, path)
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
    return features


def _load(content: bytes, path: Path) -> Any:
    try:
        return json.loads(content)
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
    given = {name: member.get(name) for name in ("id", "feature_type")}
    given |= member.get("properties") or {}
    if isinstance(given.get("tags"), dict):  # as some converters nest OpenStreetMap's
        given |= given.pop("tags")
    properties = {name.lower(): value for name, value in given.items() if value is not None}
    for name in ("name", "short_name"):
        if isinstance(label := properties.get(name), dict):  # IMDF gives one for each language
            properties[name] = label.get("en") or next(iter(label.values()), "")
    geometry = member.get("geometry")
    return Feature(_shape(geometry, 0), properties, place, elevation=_altitude(geometry))


def _altitude(geometry: Any) -> float:
    """Of the first position."""
    position = (geometry or {}).get("coordinates") or []
    while position and isinstance(position[0], list):
        position = position[0]
    altitude = position[2] if len(position) > 2 else None
    return float(altitude) if isinstance(altitude, int | float) and np.isfinite(altitude) else 0.0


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
