"""Angle of arrival: each anchor reports the azimuth of the target and, with heights, its elevation.

Both are in radians and in the scenario's axes: anticlockwise from x, and up from the horizontal.
Each angle puts the target on a plane through the anchor. The point nearest to all the planes,
weighted by distance in a second pass, starts least squares on the angles themselves.
"""

import math

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel, kernel_part
from sensorproof.core.symmetric import Vector, solve_symmetric
from sensorproof.sim.trilateration.estimator import Readings
from sensorproof.sim.trilateration.measurement import MeasurementModel


class Bearing(MeasurementModel):
    """The direction from the anchor to the target."""

    quantity = "angle"
    unit = math.pi / 180
    least_sd = 1e-4
    period = 2 * math.pi

    @staticmethod
    def response(x: float, y: float, z: float, part: int) -> tuple[float, float, float, float]:
        level = math.sqrt(x * x + y * y)
        # Straight below an anchor neither angle has a gradient: that of just beside it stands in.
        aside = max(level, 1e-4 * abs(z), 1e-6)
        east, north = (x / level, y / level) if level > 0 else (1.0, 0.0)
        if part == 0:
            return math.atan2(y, x), -north / aside, east / aside, 0.0
        scale = 1 / (aside * aside + z * z)
        return math.atan2(z, level), -east * z * scale, -north * z * scale, level * scale

    @property
    def parts(self) -> int:
        return 1 if self.space.solve == "2d" else 2

    @property
    def anchors_needed(self) -> int:
        return 1 if self.space.solve == "known-height" else 2

    def starts(self, anchors: Floats, readings: Readings) -> Floats:
        guesses = np.full((len(readings), 2, 3), np.nan)
        _start_all(
            anchors,
            readings.starts,
            readings.anchor,
            *readings.columns(),
            self.space.dimensions == 3,
            self.space.home[2],
            np.empty((len(anchors), 9)),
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
    rays: Floats,
    guesses: Floats,
) -> None:
    """Rows of `rays`: the anchor, cosine and sine of each angle, and the weight of each."""
    for attempt in range(len(guesses)):
        first, count = starts[attempt], starts[attempt + 1] - starts[attempt]
        if not count:
            continue
        origin = (anchors[anchor[first], 0], anchors[anchor[first], 1], height)
        for row in range(count):
            link = first + row
            for axis in range(3):
                rays[row, axis] = anchors[anchor[link], axis] - origin[axis]
            rays[row, 3], rays[row, 4] = math.cos(value[link, 0]), math.sin(value[link, 0])
            rays[row, 5], rays[row, 6], rays[row, 7], rays[row, 8] = 1.0, 0.0, sd[link, 0] ** -2, 0
            if value.shape[1] > 1:
                rays[row, 5], rays[row, 6] = math.cos(value[link, 1]), math.sin(value[link, 1])
                rays[row, 8] = sd[link, 1] ** -2
        at = _nearest_to_planes(rays, count, free_height, (0.0, 0.0, 0.0), False)
        at = _nearest_to_planes(rays, count, free_height, at, True)
        for axis in range(3):
            guesses[attempt, 0, axis] = origin[axis] + at[axis]
        # Planes also meet behind an anchor. Then try a point ahead of it.
        for row in range(count):
            x, y, z = at[0] - rays[row, 0], at[1] - rays[row, 1], at[2] - rays[row, 2]
            ray = (rays[row, 3] * rays[row, 5], rays[row, 4] * rays[row, 5], rays[row, 6])
            if x * ray[0] + y * ray[1] + z * ray[2] < 0:
                ahead = math.sqrt(x * x + y * y + z * z) + 1
                for axis in range(3):
                    guesses[attempt, 1, axis] = origin[axis] + rays[row, axis] + ahead * ray[axis]


@kernel_part
def _nearest_to_planes(
    rays: Floats, count: int, free_height: bool, near: Vector, by_distance: bool
) -> Vector:
    xx = xy = xz = yy = yz = zz = right_x = right_y = right_z = 0.0
    for row in range(count):
        east, north, level, up = rays[row, 3], rays[row, 4], rays[row, 5], rays[row, 6]
        flat = (near[0] - rays[row, 0]) ** 2 + (near[1] - rays[row, 1]) ** 2
        square = flat + (near[2] - rays[row, 2]) ** 2 + 1e-4
        for part in range(2):
            x, y, z = (-north, east, 0.0) if part == 0 else (-east * up, -north * up, level)
            weight = rays[row, 7 + part]
            if by_distance:
                weight /= square if part else flat + 1e-2 * square
            offset = weight * (x * rays[row, 0] + y * rays[row, 1] + z * rays[row, 2])
            z *= free_height
            xx, xy, xz = xx + weight * x * x, xy + weight * x * y, xz + weight * x * z
            yy, yz, zz = yy + weight * y * y, yz + weight * y * z, zz + weight * z * z
            right_x, right_y = right_x + offset * x, right_y + offset * y
            right_z += offset * z
    size = xx + yy + zz
    scatter = (xx, xy, xz, yy, yz, zz if free_height else size)
    return solve_symmetric(scatter, 1e-12 * size, (right_x, right_y, right_z))[1]
