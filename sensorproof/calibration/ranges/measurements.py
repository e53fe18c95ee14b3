"""Readings taken at known positions, and the attempts at a fix that they make up."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.sim.trilateration.links import patch_numbers
from sensorproof.sim.trilateration.noise import PATCH

_FEWEST_BLOCKS = 10


@dataclass(frozen=True, eq=False)
class Measurements:
    """Positions are in metres. From `anchor` to `repeat`, each array has an item a reading."""

    anchor_ids: tuple[str, ...]
    anchors: Floats
    """Shape (anchors, 3)."""
    signal: bool
    """Whether the readings are signal strengths in dBm, and not ranges in metres."""
    anchor: Ints
    position: Floats
    """The tag's true position, shape (readings, 3)."""
    value: Floats
    obstructed: Floats
    """1 without line of sight, 0 with it, NaN where the survey does not say."""
    attempt: Ints
    """A row of `attempt_position`, or -1."""
    repeat: Bools
    """Whether it is a copy that only fills an attempt, and so must stay out of a fit."""
    attempt_position: Floats
    """Shape (attempts, 3). An attempt may have no reading."""
    attempt_time: Floats | None = None
    """Seconds, where they were asked for."""

    @cached_property
    def distance(self) -> Floats:
        return np.asarray(np.linalg.norm(self.position - self.anchors[self.anchor], axis=1))

    @property
    def makes_fixes(self) -> bool:
        """Whether several anchors were read together, so that an absent one was not heard."""
        sizes = np.bincount(self.attempt[self.attempt >= 0], minlength=1)
        return bool((sizes >= 3).sum() > 0.1 * len(self.attempt_position))

    def readings(self, kept: Bools) -> Self:
        """With these readings only, and all the attempts."""
        return replace(
            self,
            anchor=self.anchor[kept],
            position=self.position[kept],
            value=self.value[kept],
            obstructed=self.obstructed[kept],
            attempt=self.attempt[kept],
            repeat=self.repeat[kept],
        )

    def attempts(self, kept: Bools, loose: Bools | None = None) -> "Measurements":
        """With these attempts only. `loose` says which readings of no attempt stay."""
        stays = np.where(self.attempt < 0, False if loose is None else loose, kept[self.attempt])
        part = self.readings(stays)
        numbers = np.append(np.cumsum(kept) - 1, -1)
        return replace(
            part,
            attempt=numbers[part.attempt],
            attempt_position=self.attempt_position[kept],
            attempt_time=None if self.attempt_time is None else self.attempt_time[kept],
        )

    def of_anchors(self, kept: Bools) -> "Measurements":
        part = self.readings(kept[self.anchor])
        return replace(
            part,
            anchor_ids=tuple(name for name, on in zip(self.anchor_ids, kept, strict=True) if on),
            anchors=self.anchors[kept],
            anchor=(np.cumsum(kept) - 1)[part.anchor],
        )

    def thinned(self, most: int) -> "Measurements":
        """With at most this many attempts: the earliest if they are timed, else a seeded draw."""
        count = len(self.attempt_position)
        if count <= most:
            return self
        if self.attempt_time is not None:
            return self.attempts(np.argsort(np.argsort(self.attempt_time, kind="stable")) < most)
        return self.attempts(np.random.default_rng(0).permutation(count) < most)

    def table(self) -> Floats:
        """Shape (attempts, anchors), NaN where an anchor was not heard."""
        part = self.readings(self.attempt >= 0)
        values = part.value
        if not self.signal:
            # A tag that moves between the readings of one attempt keeps each reading's error.
            apart = self.attempt_position[part.attempt] - self.anchors[part.anchor]
            values = values + (np.linalg.norm(apart, axis=1) - part.distance)
        table = np.full((len(self.attempt_position), len(self.anchors)), np.nan)
        table[part.attempt, part.anchor] = values
        return table


def numbered(keys: Ints) -> Ints:
    """The same number, counted from 0, for equal keys."""
    return np.unique(keys, return_inverse=True)[1].astype(np.int64)


def places_of(positions: Floats) -> Ints:
    """A number from 0 for each patch of floor that is visited."""
    return numbered(patch_numbers(positions, PATCH))


def blocks_of(positions: Floats) -> Ints:
    """Like `places_of`, but two patches by two where that leaves enough: neighbours err alike."""
    cells = np.rint(positions[:, :2] / PATCH).astype(np.int64)
    blocks = numbered((cells // 2) @ np.array([1, 2**31]))
    return (
        blocks
        if blocks.max(initial=0) >= _FEWEST_BLOCKS
        else numbered(cells @ np.array([1, 2**31]))
    )


def medians_by(group: Ints, values: Floats, groups: int) -> Floats:
    """NaN for a group without values."""
    if not len(values):
        return np.full(groups, np.nan)
    ordered, count = values[np.lexsort((values, group))], np.bincount(group, minlength=groups)
    first, last = np.cumsum(count) - count, len(values) - 1
    lower, upper = (ordered[np.clip(first + (count - odd) // 2, 0, last)] for odd in (1, 0))
    return np.where(count > 0, (lower + upper) / 2, np.nan)
