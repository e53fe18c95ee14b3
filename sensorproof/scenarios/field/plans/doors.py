"""Finds doors among a drafter's strokes: by their swings, and as gaps between the ends of walls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from sensorproof.core.arrays import Bools, Floats
from sensorproof.formats.plans.features import Feature
from sensorproof.formats.plans.shapes import Shape, across, segments, strokes
from sensorproof.formats.plans.swings import Arc, arc_in
from sensorproof.scenarios.field.floor import rings
from sensorproof.scenarios.field.plans.geometry import HAIR

NARROWEST, WIDEST = 0.45, 2.6
"""Metres, of a doorway."""
THICKEST_WALL = 1.25
_WIDEST_LEAF = 1.6
_WIDEST_GAP = 8.0
_NEAR = 0.3


@dataclass(frozen=True, eq=False)
class Swing:
    span: Shape
    """The line along which the door is shut."""
    sector: Shape


@dataclass(frozen=True, eq=False)
class Gap:
    """From the end of a wall straight on to the next one."""

    ends: Floats
    thickness: float
    facing: bool
    """Whether it meets another wall's end, and not its side."""
    of_wall: bool
    """Whether it starts from something longer than a column."""
    in_one_wall: bool
    """Whether the ends that face each other are about equally thick."""

    @cached_property
    def span(self) -> Shape:
        return shapely.LineString(self.ends)

    @cached_property
    def area(self) -> Shape:
        return self.span.buffer(self.thickness / 2, cap_style="flat")


def find_swings(features: Sequence[Feature]) -> tuple[list[Swing], set[Feature]]:
    """The swings, and the strokes that draw them and their leaves."""
    found = [(f, arc) for f in features if across(f.shape) < 2 * WIDEST and (arc := _swing_in(f))]
    if not found:
        return [], set()
    arcs = {feature for feature, _ in found}
    others = [feature for feature in features if feature not in arcs]
    tree = shapely.STRtree([feature.shape for feature in others])
    lines = [s for f in others if f.role not in ("door", "opening") for s in strokes(f.shape)]
    tips = shapely.points([end for _, arc in found for end in arc.ends])
    swings, drawn = [], set()
    wall_tree = shapely.STRtree(lines)
    for number, (feature, arc) in enumerate(found):
        radii = shapely.linestrings([[arc.centre, end] for end in arc.ends])
        leaves = [[others[row] for row in tree.query(r.buffer(0.11), "contains")] for r in radii]
        leaves = [[f for f in own if f.shape.length > 0.6 * arc.radius] for own in leaves]
        has_leaf = [
            bool(own) or feature.shape.distance(radius.centroid) < 0.06
            for own, radius in zip(leaves, radii, strict=True)
        ]
        leaf_lines = [s for own in leaves for f in own for s in strokes(f.shape)]
        near = wall_tree.geometries[wall_tree.query(feature.shape, "dwithin", 2 * arc.radius)]
        walls = shapely.GeometryCollection([line for line in near if line not in leaf_lines])
        hinged = shapely.dwithin(walls, shapely.Point(arc.centre), _NEAR)
        if feature.role not in ("door", "opening") and not (
            arc.quarter and hinged and any(has_leaf)
        ):
            continue
        # A door shuts against a wall or a second door, where no leaf is drawn, across a gap.
        stops = shapely.GeometryCollection([walls, *np.delete(tips, [2 * number, 2 * number + 1])])
        ranks = [
            (
                bool(shapely.dwithin(stops, tips[2 * number + end], _NEAR)),
                not has_leaf[end],
                float(np.nan_to_num(walls.distance(radii[end].centroid))),
            )
            for end in (0, 1)
        ]
        shut = int(ranks[1] > ranks[0])
        sector = shapely.GeometryCollection([feature.shape, *radii]).convex_hull
        swings.append(Swing(radii[shut], sector))
        within = (others[row] for row in tree.query(sector.buffer(0.11), "contains"))
        drawn |= {feature, *(f for f in within if f.role in ("door", "opening"))}
        drawn |= {f for own in leaves for f in own if f.role in (None, feature.role)}
    return swings, drawn


def _swing_in(feature: Feature) -> Arc | None:
    arc = None if feature.filled or feature.role == "window" else arc_in(feature.shape)
    return arc if arc and NARROWEST <= arc.radius <= _WIDEST_LEAF else None


def find_gaps(walls: Shape) -> list[Gap]:
    """`walls` is one area, in which even a single line has two faces and an end."""
    edges, ends, long, onward = _edges(walls)
    if not ends.any():
        return []
    lines = shapely.linestrings(edges)
    along = edges[:, 1] - edges[:, 0]
    widths = np.hypot(*along.T)
    # An end may be cut askew, so a wall goes on in the direction of its side.
    normals = np.where(ends[:, None], onward, along[:, ::-1] * [1, -1] / widths[:, None])
    starts = edges.mean(axis=1)
    tree, gaps, paired = shapely.STRtree(lines), [], set()
    for row in np.flatnonzero(ends).tolist():
        start, normal = starts[row], normals[row]
        ray = shapely.LineString([start + HAIR * normal, start + _WIDEST_GAP * normal])
        met = tree.query(ray, "dwithin", 0.06)
        met = met[normals[met] @ normal < -0.5]
        lengths = ((starts[met] - start) * normals[met]).sum(axis=1) / (normals[met] @ normal)
        met, lengths = met[lengths > 0.1], lengths[lengths > 0.1]
        if not len(met):
            continue
        other, length = int(met[lengths.argmin()]), float(lengths.min())
        facing = bool(ends[other] and normals[other] @ normal < -0.9)
        if length < NARROWEST or (other, row) in paired:
            continue
        # Between a thin wall and a thick one, the gap is as thin.
        if facing and widths[other] < widths[row]:
            start, normal = starts[other], normals[other]
        thickness = min(widths[row], widths[other]) if facing else widths[row]
        paired.add((row, other))
        span = np.array([start, start + length * normal])
        of_wall = bool(long[row] or (facing and long[other]))
        alike = facing and bool(max(widths[row], widths[other]) < 2 * thickness + 0.1)
        gaps.append(Gap(span, float(thickness), facing, of_wall, alike))
    return gaps


def _edges(walls: Shape) -> tuple[Floats, Bools, Bools, Floats]:
    """Each edge with the wall on its left; whether it is an end; whether of a long wall; and the
    direction in which the longer of its sides runs towards it."""
    onward = [np.empty((0, 2))]
    edges, ends, long = [np.empty((0, 2, 2))], [np.empty(0, bool)], [np.empty(0, bool)]
    for ring in (ring for polygon in rings(walls.simplify(HAIR / 2)) for ring in polygon):
        steps = np.diff(ring, axis=0)
        lengths, heading = np.hypot(*steps.T), np.degrees(np.arctan2(steps[:, 1], steps[:, 0]))
        square = np.abs((np.roll(heading, -1) - heading) % 360 - 90) < 35
        sides = np.maximum(np.roll(lengths, 1), np.roll(lengths, -1))
        edges.append(np.stack([ring[:-1], ring[1:]], axis=1))
        ends.append(square & np.roll(square, 1) & (lengths <= THICKEST_WALL) & (lengths > 0))
        long.append(sides > 1.5 * lengths)
        before = (np.roll(lengths, 1) == sides)[:, None]
        side = np.where(before, np.roll(steps, 1, axis=0), -np.roll(steps, -1, axis=0))
        onward.append(side / np.maximum(sides, 1e-12)[:, None])
    return np.concatenate(edges), np.concatenate(ends), np.concatenate(long), np.concatenate(onward)


def end_caps(lines: Sequence[Shape]) -> list[Shape]:
    """Lines across the ends of walls whose two faces stop side by side."""
    drawn = segments(lines)
    drawn = drawn[np.hypot(*(drawn[:, 1] - drawn[:, 0]).T) > 0.1]
    last = np.concatenate([drawn, drawn[:, ::-1]])
    spots = shapely.points(last[:, 1])
    spot, _ = shapely.STRtree(shapely.linestrings(segments(lines))).query(spots, "dwithin", 0.05)
    free = np.bincount(spot, minlength=len(spots)) == 1
    last, spots = last[free], spots[free]
    steps = last[:, 1] - last[:, 0]
    heading = steps / np.hypot(*steps.T)[:, None]
    one, two = shapely.STRtree(spots).query(spots, "dwithin", 0.85)
    level = np.abs(((last[two, 1] - last[one, 1]) * heading[one]).sum(axis=1)) < 0.1
    parallel = (heading[one] * heading[two]).sum(axis=1) > 0.98
    caps = np.stack([last[one, 1], last[two, 1]], axis=1)[(one < two) & level & parallel]
    return list(shapely.linestrings(caps))


def long_axis(shape: Shape) -> tuple[Shape, float]:
    """The middle line of the narrowest rectangle around a shape, and that rectangle's width."""
    box = shapely.oriented_envelope(shape)
    if not box.area:
        return box, 0.0
    corners = shapely.get_coordinates(box)
    middles = (corners[:-1] + corners[1:]) / 2
    width, span = sorted(shapely.linestrings([middles[::2], middles[1::2]]), key=shapely.length)
    return span, width.length
