"""Predicts what the decoder names, from how each sensor's report sets the true point against its
nearest rivals. A rival that differs from the reports in no more sensors spoils the answer."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.predictors.local import LocalPredictor
from sensorproof.optimize.predictors.samples import Masks, count_bits, every_draw, lowest_bit

_CLIMB = 0.1
"""The guide's loss for a target that many rivals match, as a share of an unlocated one's."""


class DecodingLoss(IntEnum):
    UNLOCATED = 0
    UNHEARD = 1
    MISPLACED = 2
    MEAN_ERROR = 3
    BEYOND_LIMIT = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class DecodingPredictor(LocalPredictor):
    contrasts: NDArray[np.int8]
    """For pairs of a point and a candidate, by rival: 1 if it hears only the point, -1 if only the
    rival. Rival 0 is the point itself."""
    contrast: Ints
    """Each link's row of `contrasts`."""
    rivals: Floats
    """Their coordinates, shape (points, rivals, dimensions)."""
    truth: Ints
    """The point that each row's target should be put at."""
    says_yes: Masks
    ignored: Masks
    """The draws in which the decoder leaves a link out."""
    draws: int
    measured: DecodingLoss
    limit: float
    """Metres: the limit of `BEYOND_LIMIT`."""
    centre: Floats
    """The guess when nothing is heard."""

    def score(self, count: int, lists: Ints, links: Ints, out: Floats) -> None:
        _score(
            count,
            lists,
            links,
            self.contrasts,
            self.contrast,
            self.rivals,
            self.truth,
            self.positions.coordinates,
            self.centre,
            self.says_yes,
            self.ignored,
            every_draw(self.draws),
            int(self.measured),
            self.limit,
            out,
        )


@kernel
def _score(
    count: int,
    lists: Ints,
    links: Ints,
    contrasts: NDArray[np.int8],
    contrast: Ints,
    rivals: Floats,
    truth: Ints,
    coordinates: Floats,
    centre: Floats,
    says_yes: Masks,
    ignored: Masks,
    draws: np.uint64,
    measured: int,
    limit: float,
    out: Floats,
) -> None:
    width, share = contrasts.shape[1], 1 / count_bits(draws)
    usual, lag = np.empty(width, np.int8), np.empty(width, np.int8)
    for item in range(count):
        row, first, last = lists[item, 2], lists[item, 0], lists[item, 1]
        # Each draw is worked out as a departure from every link's usual report.
        for rival in range(width):
            usual[rival] = 0
        for entry in range(first, last):
            link = links[entry]
            _add(
                usual,
                contrasts[contrast[link]],
                1 if 2 * count_bits(says_yes[link]) * share > 1 else -1,
            )
        loss = guide = 0.0
        left = draws
        while left:
            draw, alike, heard = lowest_bit(left), left, False
            for rival in range(width):
                lag[rival] = usual[rival]
            for entry in range(first, last):
                link = links[entry]
                yes, out_of_use = says_yes[link], ignored[link]
                alike &= (yes if yes & draw else ~yes) & (
                    out_of_use if out_of_use & draw else ~out_of_use
                )
                vote = 0 if out_of_use & draw else 1 if yes & draw else -1
                heard |= vote > 0
                vote -= 1 if 2 * count_bits(yes) * share > 1 else -1
                if vote:
                    _add(lag, contrasts[contrast[link]], vote)
            left &= ~alike
            least, ties = _least(lag)
            if measured >= 3:
                error = _error(lag, least, rivals[truth[row]], coordinates[row], centre, heard)
                value = error if measured == 3 else 1.0 * (error > limit)
            else:
                named = heard and ties == 1
                wrong = (not (named and least == 0), not heard, named and least < 0)
                value = 1.0 * wrong[measured]
            chance = share * count_bits(alike)
            loss += chance * value
            if measured != 3:
                guide += chance * value * _CLIMB * (2 - heard - 1 / ties)
        out[item, 0], out[item, 1] = loss, guide


@kernel
def _add(lag: NDArray[np.int8], contrasts: NDArray[np.int8], times: int) -> None:
    factor = np.int8(times)
    for rival in range(len(lag)):
        lag[rival] += factor * contrasts[rival]


@kernel
def _least(lag: NDArray[np.int8]) -> tuple[int, int]:
    least, ties = np.int8(0), np.int16(0)
    for rival in range(len(lag)):
        least = min(least, lag[rival])
    for rival in range(len(lag)):
        ties = np.int16(ties + np.int16(lag[rival] == least))
    return int(least), int(ties)


@kernel
def _error(
    lag: NDArray[np.int8], least: int, rivals: Floats, target: Floats, centre: Floats, heard: bool
) -> float:
    """From the target to the centre of the points that fit best."""
    square = 0.0
    for axis in range(len(target)):
        total = ties = 0.0
        for rival in range(len(lag)):
            if lag[rival] == least:
                total, ties = total + rivals[rival, axis], ties + 1
        square += ((total / ties if heard or ties == 1 else centre[axis]) - target[axis]) ** 2
    return math.sqrt(square)
