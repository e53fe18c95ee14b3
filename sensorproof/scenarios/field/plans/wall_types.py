"""Gives the walls of a floor their materials and heights."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import InputError, Notes, listing, suggestion
from sensorproof.formats.plans.features import Feature, select
from sensorproof.formats.plans.names import named_low, named_material
from sensorproof.formats.plans.shapes import Shape, segments, strokes
from sensorproof.scenarios.field.floor import Floor
from sensorproof.scenarios.field.materials import PLAIN, Material, built_in
from sensorproof.scenarios.field.plans.geometry import widened
from sensorproof.scenarios.field.plans.roles import Roles, layer_of
from sensorproof.scenarios.field.plans.settings import FloorSettings, WallKeys

_LOW_WALL = 1.1
"""Metres, of a wall that is only called low: a guard's usual height."""
_ON = 0.025
"""Metres within which a wall of the floor lies on a stroke of the plan."""


class Build(NamedTuple):
    material: Material
    height: float = math.inf


class WallTypes:
    def __init__(self, settings: FloorSettings, roles: Roles, metres: float, notes: Notes) -> None:
        """`metres` are in one of the study's lengths."""
        self._metres, self._stated, self._notes = metres, roles.stated, notes
        self.materials = built_in(settings.frequency)
        for name, own in settings.materials.items():
            base = self.materials.get(name.lower(), Material(name.lower()))
            self.materials[base.name] = Material(
                base.name,
                base.loss_db if own.loss_db is None else own.loss_db,
                base.excess if own.excess is None else own.excess * metres,
                base.transparent if own.transparent is None else own.transparent,
            )
        self.usual = self.given(WallKeys(material=settings.material), Build(PLAIN), "material")
        self._selected = [
            (set(select(roles.features, own.select, "wall_types", settings.path)), own)
            for own in settings.wall_types
        ]
        for key, types in (
            ("layers", settings.layers.values()),
            ("wall_types", settings.wall_types),
        ):
            for keys in types:
                self.given(keys, self.usual, key)

    def given(self, keys: WallKeys, base: Build, key: str) -> Build:
        """`base`, with what the study says under `key`."""
        if keys.material is not None and keys.material.lower() not in self.materials:
            raise InputError(
                f"there is no material '{keys.material}'",
                place=f"scenario.floor.{key}",
                remedy=suggestion(keys.material, self.materials),
            )
        material = self.materials[keys.material.lower()] if keys.material else base.material
        return Build(material, keys.height * self._metres if keys.height else base.height)

    def of(self, feature: Feature) -> Build:
        layer, build = layer_of(feature), self.usual
        if feature.role in ("wall", "window", "obstacle") or (
            feature.role is None and feature.has(1)
        ):
            build = self._in_file(feature, layer)
        if keys := self._stated.get(layer):
            build = self.given(keys, build, "layers")
        for selected, own in self._selected:
            build = self.given(own, build, "wall_types") if feature in selected else build
        return build

    def _in_file(self, feature: Feature, layer: str) -> Build:
        word = feature.text("material").lower()
        name = word if word in self.materials else named_material(word or layer)
        if word and not name:
            self._notes.tell(
                f"Material '{word[:40]}' is not in scenario.floor.materials: "
                f"it is {self.usual.material.name}."
            )
        if feature.role == "window" and not word:
            name = "glass"
        try:
            height = float(feature.text("height").removesuffix("m")) * self._metres
        except ValueError:
            height = _LOW_WALL if feature.role == "wall" and named_low(layer) else math.inf
        return Build(
            self.materials[name] if name else self.usual.material,
            height if height > 0 else math.inf,
        )

    def describe(self, floor: Floor, unit: str) -> None:
        lengths = np.hypot(*(floor.walls[:, 1] - floor.walls[:, 0]).T)
        words = [
            f"{material.name} ({lengths[floor.wall_material == row].sum() / lengths.sum():.0%}; "
            f"{material.loss_db:g} dB"
            + f", {material.excess / self._metres:.2g} {unit} of excess range"
            * bool(material.excess)
            + ", light passes" * material.transparent
            + ")"
            for row, material in enumerate(floor.materials)
        ]
        if floor.materials != (PLAIN,):
            self._notes.tell(f"Walls are {listing(words)}.")


def with_builds(floor: Floor, drawn: Mapping[Build, Sequence[Shape]], usual: Build) -> Floor:
    """Each wall is built as the stroke that it lies on, or else the nearest, is drawn.

    Where strokes coincide, a high wall hides a low one, and a named material the usual one.
    """
    builds = sorted(
        {usual, *drawn},
        key=lambda b: (
            -b.height,
            b.material == usual.material,
            -b.material.loss_db,
            b.material.name,
        ),
    )
    if builds == [Build(PLAIN)]:
        return floor
    lines = {b: [line for shape in drawn.get(b, ()) for line in strokes(shape)] for b in builds}
    walls, build = floor.walls, np.full(len(floor.walls), -1)
    solid = np.zeros(len(walls), bool) if floor.wall_solid is None else floor.wall_solid
    for number, own in enumerate(lines.values()):
        if own:
            walls, parent, inside = _split(walls, build < 0, widened(own, _ON))
            solid, build = solid[parent], np.where(inside, number, build[parent])
    owner = np.repeat(np.arange(len(builds)), [len(own) for own in lines.values()])
    tree = shapely.STRtree([line for own in lines.values() for line in own])
    rest = np.flatnonzero(build < 0)
    build[rest] = builds.index(usual)
    row, near = tree.query_nearest(
        shapely.points(walls[rest].mean(axis=1)), 0.45, all_matches=False
    )
    build[rest[row]] = owner[near]
    materials = tuple(dict.fromkeys(builds[number].material for number in np.unique(build)))
    index = np.array(
        [materials.index(b.material) if b.material in materials else 0 for b in builds]
    )
    heights = np.array([b.height for b in builds])
    return replace(
        floor,
        walls=walls,
        materials=materials,
        wall_material=index[build],
        wall_height=heights[build],
        wall_solid=solid,
    )


def _split(walls: Floats, open_: Bools, zone: Shape) -> tuple[Floats, Ints, Bools]:
    """Walls cut where they enter a zone; which wall each piece is of; and whether it is inside.

    Only those that are `open_` are looked at, and one that merely crosses the zone stays whole.
    """
    lines = shapely.linestrings(walls)
    shapely.prepare(zone)
    covered = open_ & shapely.covers(zone, lines)
    partly = open_ & ~covered & shapely.intersects(zone, lines)
    pieces, parents, inside = [walls[~partly]], [np.flatnonzero(~partly)], [covered[~partly]]
    for row in np.flatnonzero(partly):
        start, end = walls[row]
        length, common = lines[row].length, segments([lines[row].intersection(zone)])
        spans = np.sort(np.hypot(*(common - start).T).T, axis=1)
        spans = spans[np.diff(spans)[:, 0] > 4 * _ON]
        inner = [at for at in np.unique(spans) if 2 * _ON < at < length - 2 * _ON]
        marks = np.array([0, *inner, length])
        middles = ((marks[:-1] + marks[1:]) / 2)[:, None]
        corners = start + np.outer(marks / length, end - start)
        corners[-1] = end
        pieces.append(np.stack([corners[:-1], corners[1:]], axis=1))
        parents.append(np.full(len(middles), row))
        inside.append(((spans[:, 0] < middles) & (middles < spans[:, 1])).any(axis=1))
    return np.concatenate(pieces), np.concatenate(parents), np.concatenate(inside)
