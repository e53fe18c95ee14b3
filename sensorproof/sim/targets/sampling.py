"""Turns the legs that were played into positions at the sample times."""

from operator import attrgetter

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.sim.targets.motion import PlayedLeg
from sensorproof.sim.targets.raster import Raster


def sample_legs(
    played: list[PlayedLeg], clock: Floats, raster: Raster, dimensions: int
) -> tuple[Ints, Ints, Floats, Ints]:
    """Looks at each of the ascending `clock` times: how many, and their targets, positions and
    places."""
    legs = sorted(played, key=attrgetter("target"))
    table = np.array([(*leg[:4], len(leg.knots)) for leg in legs], dtype=np.float64)
    spans = clock.searchsorted(table[:, 1:3])
    counts = np.zeros(len(clock), np.int64)
    total = _count(spans, counts)
    numbers, places = np.empty(total, np.int64), np.empty(total, np.int64)
    positions = np.empty((total, dimensions))
    knots = np.concatenate([leg.knots for leg in legs])
    _interpolate(table, spans, knots, clock, counts.cumsum() - counts, numbers, positions)
    _locate(positions, raster.low, 1 / raster.cell, raster.place, places)
    return counts, numbers, positions, places


@kernel
def _count(spans: Ints, counts: Ints) -> int:
    """A row of `spans` is a leg's first look, and the look after its last."""
    total = 0
    for leg in range(len(spans)):
        total += spans[leg, 1] - spans[leg, 0]
        for look in range(np.uint64(spans[leg, 0]), np.uint64(spans[leg, 1])):
            counts[look] += 1
    return total


@kernel
def _interpolate(
    legs: Floats,
    spans: Ints,
    knots: Floats,
    clock: Floats,
    next_row: Ints,
    numbers: Ints,
    positions: Floats,
) -> None:
    """A row of `legs` is a `PlayedLeg`, with the number of its knots in place of them.

    Indices are unsigned, which spares a test for negative ones at every use.
    """
    index, upright, end = np.uint64, positions.shape[1] == 3, 0
    for leg in range(len(legs)):
        target, origin, knot = int(legs[leg, 0]), legs[leg, 3], end
        end += int(legs[leg, 4])
        look, stop = spans[leg, 0], spans[leg, 1]
        while look < stop:
            while knot < end - 2 and knots[knot + 1, 0] <= clock[look] - origin:
                knot += 1
            begins, ends = knots[knot, 0], knots[knot + 1, 0]
            x, y, z = knots[knot, 1], knots[knot, 2], knots[knot, 3]
            dx, dy, dz = knots[knot + 1, 1] - x, knots[knot + 1, 2] - y, knots[knot + 1, 3] - z
            rate = 1 / (ends - begins) if ends > begins else 0.0
            until = ends if knot < end - 2 else np.inf
            while look < stop and clock[index(look)] - origin < until:
                share = min((clock[index(look)] - origin - begins) * rate, 1.0)
                row = index(next_row[index(look)])
                next_row[index(look)] += 1
                numbers[row] = target
                positions[row, 0], positions[row, 1] = x + share * dx, y + share * dy
                if upright:
                    positions[row, 2] = z + share * dz
                look += 1


@kernel
def _locate(positions: Floats, low: Floats, density: Floats, place: Ints, places: Ints) -> None:
    across, along, up = place.shape
    for row in range(len(positions)):
        x = min(max(int((positions[row, 0] - low[0]) * density[0]), 0), across - 1)
        y = min(max(int((positions[row, 1] - low[1]) * density[1]), 0), along - 1)
        z = min(max(int((positions[row, 2] - low[2]) * density[2]), 0), up - 1) if up > 1 else 0
        places[row] = place[x, y, z]
