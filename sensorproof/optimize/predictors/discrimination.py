"""Predicts what the decoder names, from how each sensor's report sets the true point against its
nearest rivals. A rival that differs from the reports in no more sensors spoils the answer."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, Ints, kernel, kernel_part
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
    width, total = contrasts.shape[1], count_bits(draws)
    lags = np.empty((total + 1, width), np.int8)
    usual = lags[total]
    for item in range(count):
        row, first, last = lists[item, 2], lists[item, 0], lists[item, 1]
        for rival in range(width):
            usual[rival] = 0
        heard = odd = np.uint64(0)
        for entry in range(first, last):
            link = links[entry]
            yes, mostly_yes = says_yes[link], 2 * count_bits(says_yes[link]) > total
            _add(usual, contrasts[contrast[link]], 1 if mostly_yes else -1)
            heard |= yes
            odd |= (draws & ~yes) if mostly_yes else yes | ignored[link]
        # Each draw is worked out as a departure from every link's usual report.
        for draw in range(total):
            if odd >> np.uint64(draw) & np.uint64(1):
                for rival in range(width):
                    lags[draw, rival] = usual[rival]
        for entry in range(first, last):
            link = links[entry]
            yes, mostly_yes = says_yes[link], 2 * count_bits(says_yes[link]) > total
            left = (draws & ~yes) if mostly_yes else yes | ignored[link]
            while left:
                bit = lowest_bit(left)
                step = (1 if ignored[link] & bit else 2) * (-1 if mostly_yes else 1)
                _add(lags[count_bits(bit - np.uint64(1))], contrasts[contrast[link]], step)
                left ^= bit
        loss = guide = 0.0
        left = draws
        while left:
            bit = lowest_bit(left)
            alike = bit if odd & bit else draws & ~odd
            lag = lags[count_bits(bit - np.uint64(1)) if odd & bit else total]
            left &= ~alike
            least, ties = _least(lag)
            audible = (heard & bit) != 0
            if measured >= 3:
                error = _error(lag, least, rivals[truth[row]], coordinates[row], centre, audible)
                value = error if measured == 3 else 1.0 * (error > limit)
            else:
                named = audible and ties == 1
                wrong = (not (named and least == 0), not audible, named and least < 0)
                value = 1.0 * wrong[measured]
            loss += count_bits(alike) * value
            if measured != 3:
                guide += count_bits(alike) * value * _CLIMB * (2 - audible - 1 / ties)
        out[item, 0], out[item, 1] = loss / total, guide / total


@kernel_part
def _add(lag: NDArray[np.int8], contrasts: NDArray[np.int8], times: int) -> None:
    factor = np.int8(times)
    for rival in range(len(lag)):
        lag[rival] += factor * contrasts[rival]


@kernel_part
def _least(lag: NDArray[np.int8]) -> tuple[int, int]:
    least, ties = np.int8(0), np.int16(0)
    for rival in range(len(lag)):
        least = min(least, lag[rival])
    for rival in range(len(lag)):
        ties = np.int16(ties + np.int16(lag[rival] == least))
    return int(least), int(ties)


@kernel_part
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
