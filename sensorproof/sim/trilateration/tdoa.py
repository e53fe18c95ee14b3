"""Time difference of arrival: each anchor notes when a signal of unknown emission time arrives.

Times are given as lengths. No anchor is a reference: the emission time is estimated with the
position. Squared, and less their mean, the equations are linear but for that time, which then
solves a quadratic. Its roots, and the mirror images about thin anchors, start least squares.
"""

import math

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel, kernel_part
from sensorproof.core.symmetric import Vector, solve_symmetric, thinnest_direction
from sensorproof.sim.trilateration.estimator import Readings
from sensorproof.sim.trilateration.linearisation import COLUMNS, VALUE, WEIGHT, load_attempt
from sensorproof.sim.trilateration.measurement import DistanceModel

_FLAT = 1e-8
_THIN = 0.05
"""Anchors are flat, or thin, below these ratios of variances across and along."""


class ArrivalTime(DistanceModel):
    """The time of flight plus the time of emission, as a length."""

    shared_offset = True

    def starts(self, anchors: Floats, readings: Readings) -> Floats:
        guesses = np.full((len(readings), 4, 3), np.nan)
        _start_all(
            anchors,
            readings.starts,
            readings.anchor,
            *readings.columns(),
            self.space.dimensions == 3,
            self.space.home[2],
            np.empty((len(anchors), COLUMNS)),
            guesses,
        )
        return guesses


@kernel
def _start_all(
    anchors: Floats,
    starts: Ints,
    anchor: Ints,
    value: Floats,
    sd: Floats,
    free_height: bool,
    height: float,
    table: Floats,
    guesses: Floats,
) -> None:
    for attempt in range(len(guesses)):
        count = load_attempt(
            table, anchors, anchor, value, sd, starts[attempt], starts[attempt + 1]
        )
        if count < 3 + free_height:
            continue
        total = x = y = z = time = 0.0
        for row in range(count):
            weight = table[row, WEIGHT]
            total, time = total + weight, time + weight * table[row, VALUE]
            x, y = x + weight * table[row, 0], y + weight * table[row, 1]
            z += weight * table[row, 2]
        centre = (x / total, y / total, z / total if free_height else height)
        for row in range(count):
            table[row, VALUE] -= time / total
            table[row, WEIGHT] /= total
            for axis in range(3):
                table[row, axis] -= centre[axis]
        _start(table, count, free_height, centre, guesses[attempt])


@kernel_part
def _dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@kernel_part
def _along(origin: Vector, amount: float, direction: Vector) -> Vector:
    x, y, z = direction
    return origin[0] + amount * x, origin[1] + amount * y, origin[2] + amount * z


@kernel_part
def _offer(guesses: Floats, row: int, centre: Vector, offset: Vector) -> None:
    guesses[row, 0], guesses[row, 1], guesses[row, 2] = _along(centre, 1.0, offset)


@kernel_part
def _start(table: Floats, count: int, free_height: bool, centre: Vector, guesses: Floats) -> None:
    """Anchors a and times t are about their means. With r the mean distance from the target x,
    `a.x + t r = (a.a - t^2) / 2` less its mean, and `x.x + mean(a.a - t^2) = r^2`."""
    xx = xy = xz = yy = yz = zz = mean_excess = tt = te = earliest = 0.0
    by_excess = by_time = (0.0, 0.0, 0.0)
    for row in range(count):
        x, y, z = table[row, 0], table[row, 1], table[row, 2]
        time, share = table[row, VALUE], table[row, WEIGHT]
        excess = share * (x * x + y * y + z * z - time * time)
        z *= free_height
        xx, xy, xz = xx + share * x * x, xy + share * x * y, xz + share * x * z
        yy, yz, zz = yy + share * y * y, yz + share * y * z, zz + share * z * z
        by_excess = _along(by_excess, excess / 2, (x, y, z))
        by_time = _along(by_time, -share * time, (x, y, z))
        mean_excess, earliest = mean_excess + excess, min(earliest, time)
        tt, te = tt + share * time * time, te + time * excess / 2
    size = xx + yy + zz
    if not free_height:
        zz = size
    if size < 1e-12 or xx * yy + xx * zz + yy * zz - xy * xy - xz * xz - yz * yz < _FLAT * size**2:
        return
    scatter = (xx, xy, xz, yy, yz, zz)
    normal, thickness = thinnest_direction(scatter)
    flat = thickness < _FLAT * size
    # x = base + r * slope
    _, base = solve_symmetric(scatter, 1e-9 * size * flat, by_excess)
    _, slope = solve_symmetric(scatter, 1e-9 * size * flat, by_time)
    if not flat:
        a, b, c = _dot(slope, slope) - 1, _dot(base, slope), _dot(base, base) + mean_excess
        root = -(b + math.copysign(math.sqrt(max(b * b - a * c, 0.0)), b))
        near, far = (c / root if b * b > a * c else root / a), root / a
        # A root that makes a distance negative belongs to the hyperbolas' other branches.
        least = -earliest - math.sqrt(size) / 4
        if near > least:
            _offer(guesses, 0, centre, _along(base, near, slope))
        if far > least and far != near:
            _offer(guesses, 1, centre, _along(base, far, slope))
        if b * b <= a * c or not (near > least or far > least):
            _offer(guesses, 2, centre, (0.0, 0.0, 0.0))
            _offer(guesses, 3, centre, _along(base, math.sqrt(size) - earliest, slope))
    if thickness < _THIN * size:
        base = _along(base, -_dot(base, normal), normal)
        slope = _along(slope, -_dot(slope, normal), normal)
        # What the position along the anchors leaves unexplained of the times tells the distance.
        mean = (te + _dot(base, by_time)) / (tt - _dot(slope, by_time) + 1e-12 * size)
        mean = max(mean, -earliest)
        foot = _along(base, mean, slope)
        across = math.sqrt(max(mean * mean - mean_excess - _dot(foot, foot), 1e-2 * size))
        _offer(guesses, 2, centre, _along(foot, across, normal))
        _offer(guesses, 3, centre, _along(foot, -across, normal))
