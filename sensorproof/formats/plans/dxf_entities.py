"""Turns what a DXF drawing shows into shapes: blocks are expanded and clipped, external references
followed, and curves cut into lines."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError
from sensorproof.formats.plans.dxf_curves import DRAWN, Flat, flatten
from sensorproof.formats.plans.features import (
    FEATURES,
    FILE_BYTES,
    SMALLER_PLAN,
    BlockInsertion,
    Feature,
)
from sensorproof.formats.plans.names import named_role
from sensorproof.formats.plans.shapes import Shape, parts, strokes

_READ = DRAWN | {"INSERT"}
_COLOURS = ("red", "yellow", "green", "cyan", "blue", "magenta", "white")
_BY_BLOCK, _BY_LAYER = 0, 256
_UNBROKEN = ("", "continuous", "solid", "byblock", "bylayer", "ausgezogen")


class _Style(NamedTuple):
    layer: str
    colour: int | tuple[int, ...]
    """An index, or red, green and blue."""
    linetype: str
    off: bool
    frozen: bool


class _Shown(NamedTuple):
    """What a block shows, in its own coordinates."""

    features: list[Feature]
    inserts: list[tuple[Any, _Style]]
    skipped: Counter[str]


@dataclass(frozen=True)
class _Context:
    """What entities inherit from the blocks around them."""

    matrix: Floats = field(default_factory=lambda: np.eye(4))
    blocks: tuple[BlockInsertion, ...] = ()
    colour: int | tuple[int, ...] = 7
    linetype: str = ""
    clips: tuple[tuple[Shape, bool], ...] = ()
    """Each boundary, and whether it hides its inside."""

    def placed(self, shape: Shape) -> Shape:
        if not self.blocks:
            return shape
        return shapely.transform(shape, lambda xy: xy @ self.matrix[:2, :2] + self.matrix[3, :2])


class Entities:
    def __init__(self, path: Path, sag: float, open_drawing: Callable[[Path], Any]) -> None:
        """`sag` is how far the lines that stand for a curve may stray from it."""
        self._path, self._sag, self._open = path, sag, open_drawing
        self._sizes: dict[int, int] = {}
        self._shown: dict[tuple[object, ...], _Shown] = {}
        self._references: dict[str, Any] = {}
        self._numbers = itertools.count()
        self.skipped: Counter[str] = Counter()
        self.attached: list[str] = []
        self.missing: list[str] = []

    def features(self, document: Any) -> list[Feature]:
        self._count(document.modelspace(), 0)
        return list(self._walk(document.modelspace(), _Context()))

    def _count(self, entities: Iterable[Any], depth: int) -> int:
        """What the blocks would expand to, without expanding them."""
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
            if (key := id(entity.block())) not in self._sizes:
                self._sizes[key] = self._count(self._content(entity), depth + 1)
            size += max(entity.mcount, 1) * (1 + self._sizes[key])
        limits.refuse_above(size, FEATURES, "entities", SMALLER_PLAN, self._path)
        return size

    def _content(self, insert: Any) -> Iterable[Any]:
        block = insert.block()
        if block is None or len(block) or not (block.block.is_xref or block.block.is_xref_overlay):
            return block or ()
        name = PureWindowsPath(block.block.dxf.get("xref_path") or block.name).name
        if name not in self._references:
            # Only the drawing's own folder is searched: the stored path is another computer's.
            wanted = f"{PureWindowsPath(name).stem}.dxf".lower()
            beside = (p for p in sorted(self._path.parent.iterdir()) if p.name.lower() == wanted)
            file = next((p for p in beside if p.is_file() and p != self._path), None)
            if file:
                limits.refuse_above(file.stat().st_size, FILE_BYTES, "bytes", SMALLER_PLAN, file)
            self._references[name] = self._open(file).modelspace() if file else ()
            (self.attached if file else self.missing).append(file.name if file else name)
        content: Iterable[Any] = self._references[name]
        return content

    def _walk(self, entities: Iterable[Any], context: _Context) -> Iterator[Feature]:
        scale = float(f"{np.abs(context.matrix[:2, :2]).max():.1g}") or 1.0
        layer = context.blocks[-1].layer if context.blocks else ""
        key = id(entities), scale, layer, context.colour, context.linetype
        if key not in self._shown:
            self._shown[key] = self._show(entities, context, self._sag / scale)
        own, inserts, skipped = self._shown[key]
        self.skipped += skipped
        for feature, shape in zip(own, context.placed([f.shape for f in own]), strict=True):
            yield replace(
                feature,
                shape=_clipped(shape, feature.filled, context),
                blocks=context.blocks,
                elevation=feature.elevation * context.matrix[2, 2] + context.matrix[3, 2],
            )
        for insert, style in inserts:
            for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
                block = BlockInsertion(insert.dxf.name, style.layer, next(self._numbers))
                matrix = np.array(list(copy.matrix44().rows())) @ context.matrix
                inner = _Context(matrix, (*context.blocks, block), style.colour, style.linetype)
                clips = (*context.clips, *_clip(insert, inner))
                if not style.off:
                    yield from _marker(copy, block, context)
                yield from self._walk(self._content(insert), replace(inner, clips=clips))

    def _show(self, entities: Iterable[Any], context: _Context, sag: float) -> _Shown:
        shown = _Shown([], [], Counter())
        details: dict[_Style, list[Shape]] = {}
        for entity in entities:
            kind = entity.dxftype()
            mesh = kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)
            if mesh or kind not in _READ:
                shown.skipped["MESH" if mesh else kind] += 1
                continue
            style = _style(entity, context)
            # Turning a block's layer off leaves what it has on other layers; freezing does not.
            if entity.dxf.invisible or style.frozen or (style.off and kind != "INSERT"):
                shown.skipped["invisible" if entity.dxf.invisible else "on hidden layers"] += 1
            elif kind == "INSERT":
                shown.inserts.append((entity, style))
            else:
                # The many strokes of a chair or a tree are not worth a feature each.
                detail = context.blocks and named_role(style.layer) in ("furniture", "landscape")
                for flat in flatten(entity, sag):
                    if detail and flat.shape.geom_type == "LineString" and not flat.shape.is_empty:
                        details.setdefault(style, []).append(flat.shape)
                    else:
                        shown.features.append(_feature(flat, kind, style, context))
        for style, lines in details.items():
            whole = Flat(shapely.multilinestrings(lines), False, 0.0)
            shown.features.append(_feature(whole, "lines", style, context))
        return shown


def _feature(flat: Flat, kind: str, style: _Style, context: _Context) -> Feature:
    properties: dict[str, Any] = {"layer": style.layer, "colour": _colour_names(style.colour)}
    if context.blocks:
        properties["block"] = context.blocks[-1].name
    return Feature(
        flat.shape,
        properties,
        f"{kind} on layer {style.layer}",
        filled=flat.filled,
        dashed=style.linetype.lower() not in _UNBROKEN,
        elevation=flat.elevation,
    )


def _marker(insert: Any, block: BlockInsertion, context: _Context) -> Iterator[Feature]:
    at = insert.ocs().to_wcs(insert.dxf.insert)
    spot = _clipped(context.placed(shapely.Point(at.x, at.y)), True, context)
    if not spot.is_empty:
        attributes = {given.dxf.tag.lower(): given.dxf.text for given in insert.attribs}
        properties = attributes | {"layer": block.layer, "block": block.name}
        yield Feature(spot, properties, f"block {block.name} at {spot.x:g}, {spot.y:g}", True)


def _style(entity: Any, context: _Context) -> _Style:
    # In a block, layer 0 stands for the layer that the block is inserted on.
    name = entity.dxf.layer
    name = context.blocks[-1].layer if context.blocks and name == "0" else name
    layer = entity.doc.layers.get(name) if entity.doc.layers.has_entry(name) else None
    colour, linetype = entity.rgb or entity.dxf.color, entity.dxf.linetype
    if colour == _BY_LAYER:
        colour = 7 if layer is None else layer.rgb or layer.color
    if linetype.lower() == "bylayer" and layer is not None:
        linetype = layer.dxf.linetype
    return _Style(
        name,
        context.colour if colour == _BY_BLOCK else colour,
        context.linetype if linetype.lower() == "byblock" else linetype,
        off=name.lower() == "defpoints" or (layer is not None and layer.is_off()),
        frozen=layer is not None and layer.is_frozen(),
    )


@cache
def _colour_names(colour: int | tuple[int, ...]) -> list[str]:
    """As #rrggbb; and for an indexed colour its name, if it has one, and its number."""
    from ezdxf.colors import aci2rgb

    if not isinstance(colour, int):
        return ["#" + bytes(colour).hex()]
    index = colour if 0 < colour < _BY_LAYER else 7
    code = "#" + bytes(aci2rgb(index)).hex()
    return [code, _COLOURS[index - 1] if index <= len(_COLOURS) else code, str(index)]


def _clip(insert: Any, inner: _Context) -> list[tuple[Shape, bool]]:
    from ezdxf.xclip import XClip

    clip = XClip(insert)
    if not (clip.has_clipping_path and clip.is_clipping_enabled):
        return []
    path = clip.get_block_clipping_path()
    corners = [
        (v.x, v.y) for v in (path.inner_polygon() if path.is_inverted_clip else path.vertices)
    ]
    area = shapely.MultiPoint(corners).envelope if len(corners) < 3 else shapely.Polygon(corners)
    return [(shapely.make_valid(inner.placed(area)), path.is_inverted_clip)]


def _clipped(shape: Shape, filled: bool, context: _Context) -> Shape:
    for area, inverted in context.clips:
        if not (area.disjoint(shape) if inverted else area.covers(shape)):
            # The clip's own edge is no wall, so a ring that it cuts is left open.
            if parts(shape, 2):
                shape = (
                    shapely.make_valid(shape) if filled else shapely.MultiLineString(strokes(shape))
                )
            shape = shape.difference(area) if inverted else shape.intersection(area)
    return shape
