"""What an estimator is given, and what it answers. It never sees a true position."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.symmetric import Vector

FIX, AMBIGUOUS, NO_FIX = 0, 1, 2

Solve = Literal["2d", "known-height", "3d"]

HUBER = 1.345
"""Standard deviations beyond which the robust loss is linear; 95% efficient on Gaussian noise."""
RIVAL = 2 * math.log(20)
"""A second solution counts if its loss is within this of the best: odds of 20 to 1."""
APART = 3.0
"""Standard deviations by which two solutions must differ to be two."""


@dataclass(frozen=True)
class SearchSpace:
    """Which coordinates an estimator solves for, and where it looks."""

    solve: Solve = "2d"
    home: Vector = (0.0, 0.0, 0.0)
    """The guess when nothing is heard. Its z is the height that `known-height` assumes."""
    reach: float = 100.0
    """Metres beyond the anchors' box past which no target can be."""

    @property
    def dimensions(self) -> int:
        """How many coordinates are estimated."""
        return 3 if self.solve == "3d" else 2

    def placed(self, anchors: Floats) -> Floats:
        """The anchors as the estimator takes them: in 2-D, level with the target."""
        placed = np.array(anchors, dtype=np.float64, order="C")
        if self.solve == "2d":
            placed[:, 2] = self.home[2]
        return placed


@dataclass(frozen=True, eq=False)
class Readings:
    """What the anchors reported in many attempts at a fix, end to end."""

    starts: Ints
    """Attempt i has the links from `starts[i]` up to `starts[i + 1]`."""
    anchor: Ints
    """For each link, its row of the anchors."""
    value: Floats
    """Shape (links,), or (links, parts) where a reading has several parts."""
    sd: Floats = field(default_factory=lambda: np.zeros(0))
    """Like `value`: how far each is believed to be off. A `Receiver` fills it in."""
    times: Floats | None = None
    """Seconds, for each attempt; ascending for each target."""
    targets: Ints | None = None
    """For each attempt, its target's number, from 0."""

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def attempt(self) -> Ints:
        """For each link, the attempt that it belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def columns(self) -> tuple[Floats, Floats]:
        """`value` and `sd` with a column for each part."""
        shape = (len(self.value), self.value.shape[1] if self.value.ndim > 1 else 1)
        value, sd = (np.ascontiguousarray(a, np.float64) for a in (self.value, self.sd))
        return value.reshape(shape), sd.reshape(shape)


@dataclass(frozen=True, eq=False)
class Fixes:
    """For each attempt, a finite position and how far it can be believed."""

    position: Floats
    """Metres, shape (attempts, 3). Of two solutions, the likelier; with none, a guess."""
    outcome: Ints
    """0 for one solution, 1 where the readings leave a choice, 2 where they give none."""
    rival: Floats
    """Like `position`: an ambiguous attempt's second solution, or else the same one."""
    tied: Bools
    """Whether the rival fits exactly as well, so that a receiver would pick either."""
    covariance: Floats | None = None
    """Of the position, shape (attempts, 3, 3), from an estimator that keeps one."""

    @classmethod
    def at(cls, position: Floats) -> "Fixes":
        """Unambiguous fixes at these positions, shape (attempts, 3). NaN stands for no fix."""
        lost = ~np.isfinite(position.sum(axis=1))
        guess = np.zeros(3) if lost.all() else position[~lost].mean(axis=0)
        position = np.where(lost[:, None], guess, position)
        return cls(position, np.where(lost, NO_FIX, FIX), position, np.zeros(len(lost), np.bool_))

    @classmethod
    def blank(cls, attempts: int) -> "Fixes":
        """For a kernel to fill."""
        position, rival = np.empty((2, attempts, 3))
        return cls(position, np.empty(attempts, np.int64), rival, np.zeros(attempts, np.bool_))


@dataclass(frozen=True, eq=False)
class Estimator(ABC):
    """Turns readings into positions. Subclass it, and pass the class to `register_estimator`."""

    space: SearchSpace

    @property
    def dimensions(self) -> int:
        """Of the positions that it solves for."""
        return self.space.dimensions

    def start(self) -> "Estimator":
        """The estimator for one replication. One that remembers targets returns a fresh copy."""
        return self

    @abstractmethod
    def locate(self, anchors: Floats, readings: Readings) -> Fixes:
        """Called with one chunk of attempts after another, in time order.

        Args:
            anchors: Their positions in metres, shape (anchors, 3).
            readings: What they reported, in the measurement model's own terms.
        """
