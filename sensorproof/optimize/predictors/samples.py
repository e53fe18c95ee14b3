"""What a predictor is told of a stress: where targets are, and how sites fail."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools, Floats, Ints, kernel

Masks = NDArray[np.uint64]
"""A bit for each of a row's draws."""

MOST_DRAWS = 64


@dataclass(frozen=True, eq=False)
class TargetPositions:
    """A row for each position. Several rows may share one, each with failures of its own."""

    coordinates: Floats
    weights: Floats
    """They sum to 1."""
    places: Ints
    """The place of the stress's maps that each lies in."""
    place_weights: Floats
    """They sum to 1 within each place."""
    place_count: int

    def __len__(self) -> int:
        return len(self.weights)

    def repeated(self, times: int) -> "TargetPositions":
        return TargetPositions(
            np.repeat(self.coordinates, times, axis=0),
            np.repeat(self.weights / times, times),
            np.repeat(self.places, times),
            np.repeat(self.place_weights / times, times),
            self.place_count,
        )


@dataclass(frozen=True, eq=False)
class SiteFailures:
    p_fail: Floats
    """Each site's share of time down."""
    states: Bools | None = None
    """Equally likely states, shape (states, sites), true where down. None if sites fail alone."""

    @property
    def certain(self) -> bool:
        return self.states is None and bool(np.isin(self.p_fail, (0, 1)).all())

    def masks(self, rows: Ints, sites: Ints, draws: int, random: np.random.Generator) -> Masks:
        """For links from rows to sites, the draws in which the site is down.

        Every row has draws of its own. If all shared a few, a search would learn which sites those
        happen to spare.
        """
        if self.states is None:
            return chance_masks(self.p_fail[sites], draws, random)
        picks = random.integers(len(self.states), size=(draws, rows.max(initial=0) + 1))
        masks = np.zeros(len(rows), np.uint64)
        for draw, pick in enumerate(picks):
            masks |= self.states[pick[rows], sites].astype(np.uint64) << np.uint64(draw)
        return masks


def chance_masks(chances: Floats, draws: int, random: np.random.Generator) -> Masks:
    """Each has its chance's share of bits set, rounded at random, in a random order."""
    counts = (chances * draws + random.random(len(chances))).astype(np.int64).clip(0, draws)
    masks = np.zeros(len(chances), np.uint64)
    _set_bits(counts, draws, random.random(int(counts.sum())), masks)
    return masks


def every_draw(draws: int) -> np.uint64:
    return np.uint64(2**draws - 1)


@kernel
def _set_bits(counts: Ints, draws: int, uniforms: Floats, masks: Masks) -> None:
    """Floyd's way to draw a subset, with one uniform for each member."""
    used = 0
    for link in range(len(counts)):
        for top in range(draws - counts[link], draws):
            bit = np.uint64(1) << np.uint64(int(uniforms[used] * (top + 1)))
            masks[link] |= np.uint64(1) << np.uint64(top) if masks[link] & bit else bit
            used += 1


@kernel
def count_bits(mask: np.uint64) -> int:
    count = 0
    while mask:
        mask &= mask - np.uint64(1)
        count += 1
    return count


@kernel
def lowest_bit(mask: np.uint64) -> np.uint64:
    return mask & (~mask + np.uint64(1))
