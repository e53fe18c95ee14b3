"""The SimPy clock on which targets come, move and go. One event is one leg of one target:
a trip and the dwell after it, a run of such trips, or a recorded track.
"""

import itertools
import math
from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

import simpy

from sensorproof.core.arrays import Floats
from sensorproof.core.streams import Streams

Process = Generator[simpy.Event, None, None]


class Leg(NamedTuple):
    knots: Floats
    """Rows of seconds (from 0), x, y and z. The target moves straight from each to the next."""
    skip: float = 0.0
    """Seconds of the leg that are over already when the target enters it."""


class PlayedLeg(NamedTuple):
    """A leg that holds a target from `begin` until just before `end`."""

    target: int
    begin: float
    end: float
    origin: float
    """When the leg's own clock read 0."""
    knots: Floats


class MotionLog:
    def __init__(self, streams: Streams, closes: float) -> None:
        self.env = simpy.Environment()
        self.streams, self.closes = streams, closes
        self._numbers = itertools.count()
        self._played: list[PlayedLeg] = []

    def follow(self, legs: Iterable[Leg], stay: float = math.inf) -> Process:
        """A new target that plays its legs, and leaves when they or its stay are over."""
        env, target = self.env, next(self._numbers)
        leaves = env.now + stay
        for knots, skip in legs:
            now, left = env.now, knots.item(-1, 0) - skip
            self._played.append(PlayedLeg(target, now, min(now + left, leaves), now - skip, knots))
            if now + left >= leaves:
                return
            yield env.timeout(left)

    def advance(self, until: float) -> list[PlayedLeg]:
        """Run the clock on, and return the legs in play since it last stopped."""
        self.env.run(until)
        played = self._played
        self._played = [leg for leg in played if leg.end >= until]
        return played


class TargetProcess:
    """A target model made ready for one scenario. It is sent to workers."""

    size: float
    """The mean number of targets present."""
    haunts: Floats
    """Positions spread over where targets go, shape (positions, 3). Maps cover these."""
    memory: float = math.inf
    """Seconds after which positions are nearly independent of those before."""
    leg_time: float = math.inf
    """The mean length of a leg, or of a stay if that is shorter."""
    arrival_rate: float = 0.0
    """Targets a second, where they come at random."""
    duration: float | None = None
    """The length of the recording, for targets that are the same in every replication."""

    def processes(self, motion: MotionLog) -> Iterator[Process]:
        """Those to start at time 0, drawing only from `motion.streams`."""
        raise NotImplementedError
