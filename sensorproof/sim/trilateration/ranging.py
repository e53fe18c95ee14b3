"""Ranges, and positions from them.

The estimate minimises `sum loss((|x - anchor| - range) / sd)`, where the loss is the square or
Huber's (1964). An attempt ends in one of three ways:

- `FIX`: one solution.
- `AMBIGUOUS`: the anchors lie on a line (in 3-D, a plane), or so nearly that the mirror image is a
  second solution less than 20 times as unlikely.
- `NO_FIX`: the anchors leave a whole circle open, or more. The guess is their centre.
"""

import math
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel, kernel_part
from sensorproof.core.symmetric import Vector, solve_symmetric, thinnest_direction
from sensorproof.sim.trilateration.descent import descend
from sensorproof.sim.trilateration.estimator import (
    AMBIGUOUS,
    APART,
    FIX,
    HUBER,
    NO_FIX,
    RIVAL,
    Estimator,
    Fixes,
    Readings,
)
from sensorproof.sim.trilateration.measurement import DistanceModel

_FLAT = 1e-8
"""Anchors are flat below this ratio of variances across and along: 1 mm in 10 m."""
_TIED = 3
"""Ambiguous, between exact mirror images."""


class Range(DistanceModel):
    """The distance from the anchor, as two-way ranging measures it."""

    lowest = 0.0

    def own_estimator(self, robust: bool) -> Estimator:
        return RangeEstimator(self.space, robust)


@dataclass(frozen=True, eq=False)
class RangeEstimator(Estimator):
    """Newton's method from a linear solution, and from its mirror image where that may fit."""

    robust: bool = False

    def locate(self, anchors: Floats, readings: Readings) -> Fixes:
        fixes = Fixes.blank(len(readings))
        _locate_all(
            self.space.placed(anchors),
            readings.starts,
            readings.anchor,
            readings.value,
            readings.sd,
            self.dimensions == 3,
            HUBER if self.robust else math.inf,
            self.space.home,
            np.empty((len(anchors), 5)),
            fixes.position,
            fixes.outcome,
            fixes.rival,
            fixes.tied,
        )
        return fixes


@kernel
def _locate_all(
    anchors: Floats,
    starts: Ints,
    anchor: Ints,
    ranges: Floats,
    sd: Floats,
    free_height: bool,
    huber: float,
    home: Vector,
    heard: Floats,
    position: Floats,
    outcome: Ints,
    rival: Floats,
    tied: Bools,
) -> None:
    for attempt in range(len(outcome)):
        count = starts[attempt + 1] - starts[attempt]
        total = x = y = z = 0.0
        for row in range(count):
            link = starts[attempt] + row
            weight = 1 / (sd[link] * sd[link])
            for axis in range(3):
                heard[row, axis] = anchors[anchor[link], axis]
            heard[row, 3], heard[row, 4] = ranges[link], weight
            total += weight
            x += weight * heard[row, 0]
            y += weight * heard[row, 1]
            z += weight * heard[row, 2]
        centre, found, offset, other = home, NO_FIX, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        if count:
            centre = (x / total, y / total, z / total if free_height else home[2])
            for row in range(count):
                heard[row, 0] -= centre[0]
                heard[row, 1] -= centre[1]
                heard[row, 2] -= centre[2]
            found, offset, other = _locate(heard, count, total, free_height, huber)
        outcome[attempt], tied[attempt] = AMBIGUOUS if found == _TIED else found, found == _TIED
        for axis in range(3):
            position[attempt, axis] = centre[axis] + offset[axis]
            rival[attempt, axis] = centre[axis] + other[axis]


@kernel_part
def _locate(
    heard: Floats, count: int, total: float, free_height: bool, huber: float
) -> tuple[int, Vector, Vector]:
    """One attempt. Rows of `heard` are x, y, z about the weighted centre, range and weight."""
    # Squared range equations, less their mean, are linear: scatter @ position = right.
    xx = xy = xz = yy = yz = zz = right_x = right_y = right_z = radius_squared = longest = 0.0
    for row in range(count):
        x, y, z, share = heard[row, 0], heard[row, 1], heard[row, 2], heard[row, 4] / total
        excess = share * (x * x + y * y + z * z - heard[row, 3] * heard[row, 3])
        if not free_height:
            z = 0.0
        xx, xy, xz = xx + share * x * x, xy + share * x * y, xz + share * x * z
        yy, yz, zz = yy + share * y * y, yz + share * y * z, zz + share * z * z
        right_x += excess * x / 2
        right_y += excess * y / 2
        right_z += excess * z / 2
        radius_squared -= excess
        longest = max(longest, heard[row, 3])
    size = xx + yy + zz
    if not free_height:
        zz = size
    if size < 1e-12 or xx * yy + xx * zz + yy * zz - xy * xy - xz * xz - yz * yz < _FLAT * size**2:
        return NO_FIX, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    if free_height:
        (nx, ny, nz), thickness = thinnest_direction((xx, xy, xz, yy, yz, zz))
    else:
        (nx, ny, nz), thickness = _thinnest_level_direction(xx, xy, yy)
    flat = thickness < _FLAT * size
    ridge = size * (1e-9 if flat else 0.0)
    _, (x, y, z) = solve_symmetric((xx, xy, xz, yy, yz, zz), ridge, (right_x, right_y, right_z))

    # Far from thin anchors, the mean range tells the distance from them better than the linear fit.
    across = x * nx + y * ny + z * nz
    x, y, z = x - across * nx, y - across * ny, z - across * nz
    across_squared = radius_squared - (x * x + y * y + z * z)
    if flat:
        across = math.sqrt(max(across_squared, 1e-4 * size))
    elif across_squared > thickness:
        across = math.copysign(math.sqrt(across_squared), across)
    (x, y, z), loss = descend(
        heard, count, (x + across * nx, y + across * ny, z + across * nz), free_height, huber
    )
    across = x * nx + y * ny + z * nz
    mirror = (x - 2 * across * nx, y - 2 * across * ny, z - 2 * across * nz)
    if flat:
        return _TIED, (x, y, z), mirror

    # By the linear equations, points that fit about as well lie within `reach` of this one.
    apart = APART * math.sqrt(count / total)
    misfit = (loss + RIVAL) / huber + math.sqrt(loss) + math.sqrt(loss + RIVAL)
    reach = (longest + apart) * misfit / math.sqrt(thickness * total)
    if abs(across) > reach or reach < apart:
        return FIX, (x, y, z), (x, y, z)
    (other_x, other_y, other_z), other_loss = descend(heard, count, mirror, free_height, huber)
    gap_squared = (other_x - x) ** 2 + (other_y - y) ** 2 + (other_z - z) ** 2
    best, other = (x, y, z), (other_x, other_y, other_z)
    if other_loss < loss:
        best, other = other, best
    if gap_squared > apart * apart and abs(other_loss - loss) < RIVAL:
        return AMBIGUOUS, best, other
    return FIX, best, best


@kernel_part
def _thinnest_level_direction(xx: float, xy: float, yy: float) -> tuple[Vector, float]:
    """In 2-D it has a closed form."""
    half = (xx - yy) / 2
    gap = math.sqrt(half * half + xy * xy)
    x, y = (-xy, gap + half + 1e-30) if half >= 0 else (gap - half, -xy)
    scale = 1 / math.sqrt(x * x + y * y)
    return (x * scale, y * scale, 0.0), (xx + yy) / 2 - gap
