"""Reads a position from yes-or-no reports.

The decoder takes the points whose codes differ from the reports in the fewest of the sensors that
it trusts, and guesses their centre. It names a point only if there is just one.

Points are ranked along the field's longest side. Those that a sensor hears then lie within a short
strip of ranks, and comparing codes is vector arithmetic over a few strips.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools, Floats, Ints, kernel

_Bytes = NDArray[np.uint8]
_Counts = NDArray[np.int32]

SEVERAL, SILENCE = -1, -2
"""In place of a named point: some fit equally well, or no trusted sensor said yes."""


class Strip(NamedTuple):
    """Whether one sensor hears each point, from the rank `first` to the last that it hears."""

    first: int
    heard: Bools

    @classmethod
    def of(cls, heard_by_rank: Bools) -> "Strip":
        ranks = np.flatnonzero(heard_by_rank)
        first, end = (int(ranks[0]), int(ranks[-1]) + 1) if len(ranks) else (0, 0)
        return cls(first, heard_by_rank[first:end].copy())


@dataclass(frozen=True, eq=False)
class RankedPoints:
    points: Ints
    """The point at each rank."""
    ranks: Ints
    coordinates: Floats
    """By rank."""

    @classmethod
    def of(cls, coordinates: Floats) -> "RankedPoints":
        order = np.argsort(coordinates[:, np.ptp(coordinates, axis=0).argmax()], kind="stable")
        return cls(order, np.argsort(order), np.ascontiguousarray(coordinates[order]))


class Codebook:
    """The codes of one design."""

    def __init__(self, ranking: RankedPoints, strips: list[Strip]) -> None:
        self._ranking = ranking
        self._firsts = np.array([strip.first for strip in strips], dtype=np.int64)
        self._starts = np.cumsum([0, *(len(strip.heard) for strip in strips)], dtype=np.int64)
        self._heard = np.concatenate([np.zeros(0, np.bool_), *(strip.heard for strip in strips)])

    def at_points(self, points: Ints) -> Bools:
        """What the sensors hear of targets that stand at points, shape (targets, sensors)."""
        heard = np.empty((len(points), len(self._firsts)), dtype=np.bool_)
        _look_up(self._ranking.ranks[points], self._firsts, self._starts, self._heard, heard)
        return heard

    def decode(self, reported: Bools, trusted: Bools, spans: Ints) -> tuple[Ints, Floats]:
        """The point named and the position guessed at each look, by `trusted[spans[look]]`."""
        ranking = self._ranking
        named = np.empty(len(reported), dtype=np.int64)
        guesses = np.zeros((len(reported), ranking.coordinates.shape[1]))
        _decode(
            np.ascontiguousarray(reported),
            np.ascontiguousarray(trusted),
            spans,
            self._firsts,
            self._starts,
            self._heard.view(np.uint8),
            ranking.coordinates,
            np.empty((2, len(ranking.points)), dtype=np.int32),
            named,
            guesses,
        )
        return np.where(named < 0, named, ranking.points[np.maximum(named, 0)]), guesses


@kernel
def _look_up(ranks: Ints, firsts: Ints, starts: Ints, strips: Bools, heard: Bools) -> None:
    for look in range(len(ranks)):
        for sensor in range(len(firsts)):
            entry = starts[sensor] + ranks[look] - firsts[sensor]
            heard[look, sensor] = starts[sensor] <= entry < starts[sensor + 1] and strips[entry]


@kernel
def _size_codes(
    trusted: Bools, firsts: Ints, starts: Ints, strips: _Bytes, sizes: _Counts
) -> np.int32:
    """Count each point's trusted sensors into both rows of `sizes`, and return the least."""
    for rank in range(sizes.shape[1]):
        sizes[0, rank] = 0
    for sensor in range(len(firsts)):
        for step in range((starts[sensor + 1] - starts[sensor]) * trusted[sensor]):
            sizes[0, firsts[sensor] + step] += strips[starts[sensor] + step]
    smallest: np.int32 = sizes[0, 0]
    for rank in range(sizes.shape[1]):
        sizes[1, rank], smallest = sizes[0, rank], min(smallest, sizes[0, rank])
    return smallest


@kernel
def _choose(
    score: _Counts, least: np.int32, low: int, high: int, coordinates: Floats, guess: Floats
) -> int:
    """The rank with the least score, or `SEVERAL`. Their centre goes into `guess`."""
    named, ties = SEVERAL, 0
    for rank in range(np.uint64(low), np.uint64(high)):
        if score[rank] == least:
            named, ties = int(np.int64(rank)), ties + 1
            for axis in range(len(guess)):
                guess[axis] += coordinates[rank, axis]
    for axis in range(len(guess)):
        guess[axis] /= ties
    return named if ties == 1 else SEVERAL


@kernel
def _decode(
    reported: Bools,
    trusted: Bools,
    spans: Ints,
    firsts: Ints,
    starts: Ints,
    strips: _Bytes,
    coordinates: Floats,
    scratch: _Counts,
    named: Ints,
    guesses: Floats,
) -> None:
    """A code differs from the reports in size - 2 * agreed + yeses sensors, and the last term is
    the same for every code. Indices in the inner loops are unsigned, which lets them vectorise."""
    size, score, index = scratch[0], scratch[1], np.uint64
    points, dimensions = coordinates.shape
    span, smallest, silent_look = -1, np.int32(0), -1
    for look in range(len(reported)):
        if spans[look] != span:
            span, silent_look = spans[look], -1
            smallest = _size_codes(trusted[span], firsts, starts, strips, scratch)
        low, high = points, -1
        for sensor in range(len(firsts)):
            if reported[look, sensor] and trusted[span, sensor]:
                first, start = firsts[sensor], starts[sensor]
                length = starts[sensor + 1] - start
                low, high = min(low, first), max(high, first + length)
                for along in range(index(length)):
                    score[index(first) + along] -= np.int32(2) * strips[index(start) + along]
        silent = high < 0
        if silent and silent_look >= 0:
            named[look] = SILENCE
            for axis in range(dimensions):
                guesses[look, axis] = guesses[silent_look, axis]
            continue
        least = smallest
        for along in range(index(low), index(max(high, 0))):
            least = min(least, score[along])
        if least == smallest:  # a point outside the strips may fit as well
            low, high = 0, points
        named[look] = _choose(score, least, low, high, coordinates, guesses[look])
        for along in range(index(low), index(high)):
            score[along] = size[along]
        if silent:
            named[look], silent_look = SILENCE, look
