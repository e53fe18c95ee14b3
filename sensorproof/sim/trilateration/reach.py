"""Which anchors each target hears best, by distance lengthened for walls."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.scenarios.field import Floor
from sensorproof.scenarios.field.floor import LOSS_STEPS
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.history import History

WallCounts = NDArray[np.uint16]
"""Losses as `Floor.losses` gives them, shape (anchors, samples); empty where walls play no part."""

NO_WALLS: WallCounts = np.zeros((0, 0), dtype=np.uint16)
_MOST_STEPS = 255 * LOSS_STEPS
_CACHED_BYTES = 64 * 1024**2


class WallCache:
    """Walls between sites and sets of positions, kept for the next design while there is room."""

    def __init__(self, floor: Floor, sites: Floats, longest: float | None = None) -> None:
        self._floor, self._sites, self._longest = floor, sites, longest
        self._rows: dict[tuple[int, int], WallCounts] = {}
        self._bytes = 0

    def counts(self, rows: Ints, positions: Floats, name: int) -> WallCounts:
        """`name` stands for these `positions` in every call."""
        counts, missing = np.empty((len(rows), len(positions)), dtype=np.uint16), []
        for anchor, site in enumerate(rows.tolist()):
            if (known := self._rows.get((name, site))) is None:
                missing.append(anchor)
            else:
                counts[anchor] = known
        if missing:
            found = self._floor.losses(self._sites[rows[missing]], positions, self._longest)
            counts[missing] = found
            if self._bytes + found.nbytes <= _CACHED_BYTES:
                self._bytes += found.nbytes
                self._rows |= {
                    (name, int(s)): row for s, row in zip(rows[missing], found, strict=True)
                }
        return counts


@dataclass(frozen=True, eq=False)
class Heard:
    """The links in use, ordered by sample."""

    starts: Ints
    """Sample i has the links from `starts[i]` up to `starts[i + 1]`."""
    sample: Ints
    anchor: Ints
    distance: Floats
    walls: Floats
    """As a number of plain walls."""
    scored: Floats
    """Effective distances of the scenario's N nearest, shape (samples, N). Infinite for one that
    is lacking, or that holds its place while down."""


class Reach:
    def __init__(self, scenario: Trilateration, anchors_per_fix: int) -> None:
        self._used, self._scored = anchors_per_fix, scenario.sensors_used
        with np.errstate(over="ignore"):
            walls = np.arange(_MOST_STEPS + 1) / LOSS_STEPS
            self._stretch = float(scenario.wall_factor or math.inf) ** (2 * walls)
        longest = scenario.max_range
        self._limit = 1e300 if longest is None else (longest * (1 + 1e-12)) ** 2

    def heard(
        self, anchors: Floats, history: History, times: Floats, positions: Floats, walls: WallCounts
    ) -> Heard:
        """Anchors are chosen among those believed to work. Of two equally near, the first wins."""
        samples, most = len(times), len(times) * min(self._used, len(anchors))
        starts = np.zeros(samples + 1, dtype=np.int64)
        whole, distance = np.empty((3, most), dtype=np.int64), np.empty(most)
        scored = np.full((samples, min(self._scored, len(anchors))), np.inf)
        _choose(
            anchors,
            positions,
            history.span_at(times),
            np.array(history.trusted, order="C"),
            np.array(history.working, order="C"),
            walls,
            self._stretch,
            self._limit,
            self._used,
            np.empty(len(anchors)),
            np.empty(len(anchors), dtype=np.int64),
            starts,
            whole,
            distance,
            scored,
        )
        sample, anchor, crossed = whole[:, : starts[-1]]
        return Heard(starts, sample, anchor, distance[: starts[-1]], crossed / LOSS_STEPS, scored)


@kernel
def _choose(
    anchors: Floats,
    positions: Floats,
    span: Ints,
    trusted: Bools,
    working: Bools,
    walls: WallCounts,
    stretch: Floats,
    limit: float,
    used: int,
    squares: Floats,
    order: Ints,
    starts: Ints,
    whole: Ints,
    distance: Floats,
    scored: Floats,
) -> None:
    """Fill the last four arrays; `whole` with each link's sample, anchor and walls."""
    link, walled, credited = 0, len(walls) > 0, scored.shape[1]
    # The nearest are kept in order only as far as a choice must be made among them.
    ranked = max(used if used < len(anchors) else 0, credited if credited < len(anchors) else 0)
    kept = len(anchors) if max(used, credited) >= len(anchors) else ranked
    for sample in range(len(positions)):
        x, y, z = positions[sample, 0], positions[sample, 1], positions[sample, 2]
        now, count = span[sample], 0
        for anchor in range(len(anchors)):
            square = (x - anchors[anchor, 0]) ** 2 + (y - anchors[anchor, 1]) ** 2
            square += (z - anchors[anchor, 2]) ** 2
            if walled:
                square *= stretch[min(walls[anchor, sample], _MOST_STEPS)]
            if not (square <= limit and trusted[now, anchor]):
                continue
            place = min(count, ranked)
            if count < kept:
                if place < count:
                    squares[count], order[count] = squares[place], order[place]
                count += 1
            elif square < squares[ranked - 1]:
                place -= 1
            else:
                continue
            while place and square < squares[place - 1]:
                squares[place], order[place] = squares[place - 1], order[place - 1]
                place -= 1
            squares[place], order[place] = square, anchor
        for rank in range(min(count, credited)):
            if working[now, order[rank]]:
                scored[sample, rank] = math.sqrt(squares[rank])
        for rank in range(min(count, used)):
            anchor = order[rank]
            square = (x - anchors[anchor, 0]) ** 2 + (y - anchors[anchor, 1]) ** 2
            distance[link] = math.sqrt(square + (z - anchors[anchor, 2]) ** 2)
            whole[0, link], whole[1, link] = sample, anchor
            whole[2, link] = walls[anchor, sample] if walled else 0
            link += 1
        starts[sample + 1] = link
