"""Targets that travel to a random stop, dwell there, and go on.

Stops are drawn independently, speed is uniform in a range, and dwell is exponential. A target
enters in steady state: its first trip is drawn in proportion to its length in time, and joined
at a uniform moment (Le Boudec and Vojnovic, Perfect simulation and stationarity of a class of
mobility models, 2005). So no warm-up is needed, and no early sample is biased.
"""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from sensorproof.core.arrays import Floats, kernel
from sensorproof.core.streams import Streams
from sensorproof.sim.targets.ground import (
    SPREAD,
    Box,
    Position,
    WalkableArea,
    distances,
    even_draws,
)
from sensorproof.sim.targets.motion import Leg, MotionLog, Process, TargetProcess

_PILOT_TRIPS = 500
_TOUR = 48


def _batches(first: Floats, streams: Streams, number: int) -> Iterator[Floats]:
    """A target's uniform numbers, in rows of five. Seeding a stream takes longer than a short
    replication does, so its own is opened only when the `first` batch is used up."""
    yield first
    own = streams.generator("target", number)
    while True:
        yield own.random((_TOUR, 5))


class Roaming(TargetProcess):
    """`count` targets for good; or, with a mean `stay`, Poisson arrivals with that mean count."""

    def __init__(
        self,
        grounds: Sequence[tuple[WalkableArea, float]],
        count: float,
        stay: float | None,
        speed: tuple[float, float],
        dwell: float | None,
        haunts: Floats | None,
    ) -> None:
        self._grounds = [ground for ground, _ in grounds]
        cumulative = np.cumsum([weight for _, weight in grounds])
        self._cumulative = (cumulative / cumulative[-1])[:-1].tolist()
        self._stay, self._speed = stay, speed
        trips = self._pilot_trips()
        slow, fast = speed
        pace = math.log(fast / slow) / (fast - slow) if fast > slow else 1 / slow
        travel = pace * float(np.mean([distances(trip)[-1] for trip in trips]))
        # Where nearly all demand is at one stop, trips of no length must still take some time.
        slowest = max(ground.longest for ground in self._grounds) / slow
        self._dwell = max(travel, slowest / 20) if dwell is None else max(dwell, slowest / 10_000)
        trip = travel + self._dwell or math.inf
        self.size, self.arrival_rate = count, count / (stay or math.inf)
        self.leg_time, self.memory = min(trip, stay or math.inf), max(trip, stay or 0.0)
        self.haunts = _along(trips) if haunts is None else haunts

    def _ground(self, draw: float) -> WalkableArea:
        return self._grounds[bisect.bisect(self._cumulative, draw)]

    def _pilot_trips(self) -> list[list[Position]]:
        return [
            self._ground(ground).route((start, end, ground), (end, ground, start))
            for ground, start, end in even_draws(_PILOT_TRIPS).tolist()
        ]

    def processes(self, motion: MotionLog) -> Iterator[Process]:
        newcomers = self._newcomers(motion)
        if self._stay is None:
            return itertools.islice(newcomers, int(self.size))
        return iter([self._arrivals(motion, newcomers, self._stay)])

    def _arrivals(self, motion: MotionLog, newcomers: Iterator[Process], stay: float) -> Process:
        door = motion.streams.generator("arrivals")
        present = door.poisson(self.size)
        for number, target in enumerate(newcomers):
            if number >= present:
                yield motion.env.timeout(door.exponential(stay / self.size))
            motion.env.process(target)

    def _newcomers(self, motion: MotionLog) -> Iterator[Process]:
        """Each takes as many numbers as the next, so no target depends on what another does."""
        crowd = motion.streams.generator("targets")
        for number in itertools.count():
            draws = crowd.random((1 + _TOUR, 5))
            ground = self._ground(draws.item(0))
            # Even those who stay leave at the close: waiting processes are slow to clear away.
            stay = -self._stay * math.log1p(-draws.item(1)) if self._stay else motion.closes
            yield motion.follow(
                self._legs(ground, _batches(draws[1:], motion.streams, number)), stay
            )

    def _legs(self, ground: WalkableArea, batches: Iterator[Floats]) -> Iterator[Leg]:
        """Each row of draws is a stop (three numbers), the speed to it, and the dwell there."""
        if not ground.longest:
            return iter([standing(ground.route((0, 0, 0), (0, 0, 0))[0])])
        if isinstance(ground, Box):
            return self._tours(ground, batches)
        return self._trips(ground, (row.tolist() for batch in batches for row in batch))

    def _tours(self, box: Box, batches: Iterator[Floats]) -> Iterator[Leg]:
        """Trips in a box are short and simple, so one leg holds many."""
        setting = (box.low, box.span, *self._speed, self._dwell)
        skip = -1.0
        while skip < 0:
            draws = next(batches)
            knots, skip = _tour(draws, *setting, box.longest / self._speed[0] + self._dwell)
        while True:
            yield Leg(knots, skip)
            last, draws = draws[-1], next(batches)
            draws[0] = last
            knots, skip = _tour(draws, *setting, 0.0)

    def _trips(self, ground: WalkableArea, draws: Iterator[list[float]]) -> Iterator[Leg]:
        while True:
            start, end = next(draws), next(draws)
            rows, travel = self._trip(ground, start, end)
            moment = start[3] * (ground.longest / self._speed[0] + self._dwell)
            if moment < travel + self._dwell:
                break
        yield Leg(np.array(rows), min(moment, travel))
        while True:
            start, end = end, next(draws)
            yield Leg(np.array(self._trip(ground, start, end)[0]))

    def _trip(
        self, ground: WalkableArea, start: list[float], end: list[float]
    ) -> tuple[list[Position], float]:
        """The knots of a trip and the dwell after it, and the seconds spent travelling."""
        slow, fast = self._speed
        speed = slow + (fast - slow) * end[3]
        route = ground.route(start[:3], end[:3])
        rows: list[Position] = [
            (far / speed, *at) for far, at in zip(distances(route), route, strict=True)
        ]
        travel = rows[-1][0]
        rows.append((travel - self._dwell * math.log1p(-end[4]), *route[-1]))
        return rows, travel


@kernel
def _tour(
    draws: Floats, low: Floats, span: Floats, slow: float, fast: float, dwell: float, longest: float
) -> tuple[Floats, float]:
    """The knots of trips through a box from each row of `draws` to the next, and the time to skip.

    With a `longest` time for a trip, the tour begins with the first trip that is accepted as being
    under way; the skip is negative if none is.
    """
    knots = np.empty((2 * len(draws), 4))
    row, used, clock, skip = 0, 0, 0.0, -1.0
    while row + 1 < len(draws):
        squared = 0.0
        for axis in range(3):
            start, end = span[axis] * draws[row, axis], span[axis] * draws[row + 1, axis]
            knots[used, axis + 1], knots[used + 1, axis + 1] = low[axis] + start, low[axis] + end
            knots[used + 2, axis + 1] = low[axis] + end
            squared += (end - start) * (end - start)
        travel = math.sqrt(squared) / (slow + (fast - slow) * draws[row + 1, 3])
        if skip < 0:
            moment = draws[row, 3] * longest
            if moment >= travel + dwell:
                row += 2
                continue
            skip = moment if moment < travel else travel
        knots[used, 0], knots[used + 1, 0] = clock, clock + travel
        clock = clock + travel - dwell * math.log1p(-draws[row + 1, 4])
        knots[used + 2, 0] = clock
        row, used = row + 1, used + 2
    return knots[: used + 1], skip


def standing(position: Position) -> Leg:
    return Leg(np.array([(0.0, *position), (math.inf, *position)]))


def _along(trips: list[list[Position]]) -> Floats:
    """Positions at even steps along all trips, and their ends."""
    along = [distances(trip) for trip in trips]
    step = sum(far[-1] for far in along) / (4 * SPREAD) or 1.0
    positions = []
    for trip, far in zip(trips, along, strict=True):
        marks = np.append(np.arange(0, far[-1], step), [0, far[-1], far[-1]])
        positions.append(np.column_stack([np.interp(marks, far, a) for a in np.array(trip).T]))
    return np.concatenate(positions)


class Scattered(TargetProcess):
    """`count` targets that stand still, at positions drawn afresh in each replication."""

    def __init__(self, positions: Floats, count: int) -> None:
        self.size, self.haunts = count, positions

    def processes(self, motion: MotionLog) -> Iterator[Process]:
        rows = motion.streams.generator("targets").integers(len(self.haunts), size=int(self.size))
        return (motion.follow([standing(self.haunts[row].tolist())]) for row in rows)
