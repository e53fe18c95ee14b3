"""Reads the model space of a DXF drawing, with blocks expanded and curves cut into lines."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import METRES, LengthUnit
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import FEATURES, SMALLER_PLAN, Feature
from sensorproof.formats.plans.keys import PlanKeys
from sensorproof.formats.plans.shapes import Shape, line, polygon

_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE"}
_SAG = 0.02
"""Metres by which the lines that stand for a curve may stray from it."""
_SAVE_AGAIN = "Save it again from the CAD program as DXF"


def read_dxf(keys: PlanKeys, unit: LengthUnit, notes: Notes) -> Drawing:
    import ezdxf.filemanagement

    path = keys.path
    try:
        document = ezdxf.filemanagement.readfile(path)
        metres = keys.stated_metres(unit) or _own_unit(document, path, unit, notes)
        reader = _Reader(document, path, _SAG / metres)
        reader.check_size(document.modelspace())
        features = list(reader.features(document.modelspace(), {}))
    except InputError:
        raise
    except Exception as error:  # damaged files end in errors of every sort inside the parser
        reason = str(error)[:120] or type(error).__name__
        raise InputError(
            f"this is not a readable DXF file ({reason})", file=path, remedy=_SAVE_AGAIN
        ) from None
    layers = sorted({feature.text("layer") for feature in features})
    notes.tell(f"{path.name}: layers {listing(layers, 20) or 'none'}.")
    if reader.skipped:
        counts = (f"{count:,} {what}" for what, count in reader.skipped.most_common())
        notes.tell(f"{path.name}: not used: {listing(counts)}.")
    return Drawing(features, metres, linework=True)


def _own_unit(document: Any, path: Path, fallback: LengthUnit, notes: Notes) -> float:
    from ezdxf import units
    from ezdxf.enums import InsertUnits

    code = document.header.get("$INSUNITS", 0)
    if 0 < code < len(units.METER_FACTOR) and (factor := units.METER_FACTOR[code]):
        notes.tell(f"{path.name} is drawn in {InsertUnits(code).name.lower()}.")
        return next((m for m in METRES.values() if abs(m * factor - 1) < 1e-6), 1 / factor)
    notes.warn(
        f"{path.name} states no unit that is known, so it is read in {fallback}. "
        "Set scenario.floor.unit to say which."
    )
    return METRES[fallback]


class _Reader:
    def __init__(self, document: Any, path: Path, sag: float) -> None:
        self._path, self._sag = path, sag
        self._hidden = {
            layer.dxf.name.lower()
            for layer in document.layers
            if layer.is_off() or layer.is_frozen()
        } | {"defpoints"}
        self._block_sizes: dict[str, int] = {}
        self.skipped: Counter[str] = Counter()

    def check_size(self, entities: Iterable[Any], depth: int = 0) -> int:
        """Count what the blocks would expand to, without expanding them."""
        if depth > limits.NESTING:
            raise InputError(
                f"its blocks contain themselves, or are nested more than {limits.NESTING} deep",
                file=self._path,
                remedy="Explode the blocks in the CAD program",
            )
        size = 0
        for entity in entities:
            if entity.dxftype() != "INSERT":
                size += 1
                continue
            if (name := entity.dxf.name) not in self._block_sizes:
                self._block_sizes[name] = self.check_size(entity.block() or (), depth + 1)
            size += max(entity.mcount, 1) * (1 + self._block_sizes[name])
        limits.refuse_above(size, FEATURES, "entities", SMALLER_PLAN, self._path)
        return size

    def features(self, entities: Iterable[Any], inherited: dict[str, str]) -> Iterator[Feature]:
        for entity in entities:
            kind = entity.dxftype()
            if kind not in _CURVES | {"INSERT", "POINT"} or _is_mesh(entity):
                self.skipped[kind] += 1
                continue
            # In a block, layer 0 stands for the layer that the block is inserted on.
            layer = (
                inherited["layer"] if inherited and entity.dxf.layer == "0" else entity.dxf.layer
            )
            properties = {**inherited, "layer": layer}
            if layer.lower() in self._hidden:
                self.skipped["on hidden layers"] += 1
            elif kind == "INSERT":
                yield from self._inserted(entity, {**properties, "block": entity.dxf.name})
            else:
                yield Feature(self._shape(entity), properties, f"{kind} on layer {layer}")

    def _inserted(self, insert: Any, properties: dict[str, str]) -> Iterator[Feature]:
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            at = copy.ocs().to_wcs(copy.dxf.insert)
            attributes = {given.dxf.tag.lower(): given.dxf.text for given in copy.attribs}
            place = f"block {copy.dxf.name} at {at.x:g}, {at.y:g}"
            yield Feature(shapely.Point(at.x, at.y), attributes | properties, place, marker=True)
            if copy.block() is not None:
                yield from self.features(copy.virtual_entities(), properties)

    def _shape(self, entity: Any) -> Shape:
        from ezdxf.path import make_path

        if entity.dxftype() == "POINT":
            return shapely.Point(entity.dxf.location.x, entity.dxf.location.y)
        path = make_path(entity)
        if not len(path):
            return shapely.LineString()
        size = np.ptp([vertex.xyz for vertex in path.control_vertices()], axis=0).max()
        if not np.isfinite(size):
            raise ValueError("a coordinate is not a finite number")
        flat = path.flattening(max(self._sag, size / 1e4), segments=2)
        corners = np.array([(vertex.x, vertex.y) for vertex in flat])
        return polygon(corners[:-1]) if path.is_closed and len(corners) > 3 else line(corners)


def _is_mesh(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)
