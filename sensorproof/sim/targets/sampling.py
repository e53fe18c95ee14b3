"""Turns the legs that were played into positions at the sample times."""

from operator import attrgetter

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.sim.targets.raster import Raster
from sensorproof.sim.targets.stage import Played


def sample_legs(
    played: list[Played], clock: Floats, raster: Raster, dimensions: int
) -> tuple[Ints, Ints, Floats, Ints]:
    """Looks at each of the ascending `clock` times: how many, and their targets, positions and
    places."""
    legs = sorted(played, key=attrgetter("target"))
    targets, begins, ends, origins, knots = zip(*legs, strict=True)
    first, last = np.searchsorted(clock, begins), np.searchsorted(clock, ends)
    changes = np.bincount(first, minlength=len(clock) + 1) - np.bincount(last, None, len(clock) + 1)
    counts = np.cumsum(changes[:-1])
    total = int(counts.sum())
    numbers, places = np.empty(total, np.int64), np.empty(total, np.int64)
    positions = np.empty((total, dimensions))
    _interpolate(
        np.column_stack([targets, first, last, np.cumsum([0, *map(len, knots)])[:-1]]),
        np.array(origins, dtype=np.float64),
        np.concatenate(knots),
        clock,
        np.cumsum(counts) - counts,
        numbers,
        positions,
    )
    _locate(positions, raster.low, 1 / raster.cell, raster.place, places)
    return counts, numbers, positions, places


@kernel
def _interpolate(
    legs: Ints,
    origins: Floats,
    knots: Floats,
    clock: Floats,
    next_row: Ints,
    numbers: Ints,
    positions: Floats,
) -> None:
    """A row of `legs` is a target, its first look, the look after its last, and its first knot."""
    for leg in range(len(legs)):
        knot = legs[leg, 3]
        final = (legs[leg + 1, 3] if leg + 1 < len(legs) else len(knots)) - 2
        for look in range(legs[leg, 1], legs[leg, 2]):
            time = clock[look] - origins[leg]
            while knot < final and knots[knot + 1, 0] <= time:
                knot += 1
            length = knots[knot + 1, 0] - knots[knot, 0]
            share = min((time - knots[knot, 0]) / length, 1.0) if length > 0 else 0.0
            row = next_row[look]
            next_row[look] += 1
            numbers[row] = legs[leg, 0]
            for axis in range(positions.shape[1]):
                start = knots[knot, axis + 1]
                positions[row, axis] = start + share * (knots[knot + 1, axis + 1] - start)


@kernel
def _locate(positions: Floats, low: Floats, density: Floats, place: Ints, places: Ints) -> None:
    across, along, up = place.shape
    for row in range(len(positions)):
        x = min(max(int((positions[row, 0] - low[0]) * density[0]), 0), across - 1)
        y = min(max(int((positions[row, 1] - low[1]) * density[1]), 0), along - 1)
        z = min(max(int((positions[row, 2] - low[2]) * density[2]), 0), up - 1) if up > 1 else 0
        places[row] = place[x, y, z]
