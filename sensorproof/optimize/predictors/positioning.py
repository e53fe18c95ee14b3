"""Predicts positioning from the anchors that a fix would use, in each draw of failures.

Linearised weighted least squares gives the error's mean and covariance, and so the chance that it
is within a limit. The anchors' scatter about their best-fitting line (in 3-D, plane), with the
target's distance from it, gives the chance that the mirror image is ruled out.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.predictors.fix_quality import (
    CLIMB,
    failure_loss,
    goodness,
    right_side,
    squared_error,
)
from sensorproof.optimize.predictors.local import LocalPredictor
from sensorproof.optimize.predictors.samples import Masks, count_bits, every_draw, lowest_bit
from sensorproof.scenarios.trilateration.link_statistics import LinkStatistics


class PositionLoss(IntEnum):
    BEYOND_LIMIT = 0
    """The share of attempts without a fix within the limit."""
    UNFIXED = 1
    MEAN_ERROR = 2
    """An attempt without a fix counts as an error of the limit, as does a larger one."""
    SQUARED_ERROR = 3
    """Likewise."""
    NO_POSITION = 4
    SCORE = 5
    """Minus the sum of the links' scores."""
    ERROR_BEYOND_LIMIT = 6
    """As the first, but an ambiguous fix counts by the solution that a receiver would take."""


def link_terms(
    offsets: Floats, statistics: LinkStatistics, scores: Floats, free_height: bool
) -> NDArray[np.float32]:
    """What the kernel sums over a fix. `offsets` lead from the target to the anchor, in 3-D."""
    squares = np.maximum(np.einsum("ij,ij->i", offsets, offsets), 1e-4)
    weight = statistics.believed_sd**-2.0
    terms = np.zeros((len(offsets), 8), np.float32)
    terms[:, : 2 + free_height] = offsets[:, : 2 + free_height]
    terms[:, 3] = weight / squares
    terms[:, 4] = weight * statistics.variance
    terms[:, 5] = weight * statistics.bias / np.sqrt(squares)
    terms[:, 6] = 1 - statistics.wild
    terms[:, 7] = scores
    return terms


@dataclass(frozen=True, eq=False, kw_only=True)
class PositioningPredictor(LocalPredictor):
    terms: NDArray[np.float32]
    silent: Masks
    """The draws in which a link gives no reading."""
    draws: int
    anchors_per_fix: int
    free_height: bool
    measured: PositionLoss
    limit: float
    """Metres."""

    def score(self, count: int, lists: Ints, links: Ints, out: Floats) -> None:
        _score(
            count,
            lists,
            links,
            self.terms,
            self.silent,
            every_draw(self.draws),
            self.anchors_per_fix,
            self.free_height,
            int(self.measured),
            self.limit,
            out,
        )


@kernel
def _score(
    count: int,
    lists: Ints,
    links: Ints,
    terms: NDArray[np.float32],
    silent: Masks,
    draws: np.uint64,
    used: int,
    free_height: bool,
    measured: int,
    limit: float,
    out: Floats,
) -> None:
    needed, share = 4 if free_height else 3, 1 / count_bits(draws)
    failed = failure_loss(measured, limit)
    for item in range(count):
        loss = guide = 0.0
        left = draws
        while left:
            # All draws that leave the same anchors are scored at once.
            draw, alike, anchors = lowest_bit(left), left, 0
            xx = xy = xz = yy = yz = zz = sxx = sxy = sxz = syy = syz = szz = 0.0
            cx = cy = cz = bx = by = bz = total = noise = scores = 0.0
            tame = 1.0
            for entry in range(lists[item, 0], lists[item, 1]):
                link = np.uint32(links[entry])
                if silent[link] & draw:
                    alike &= silent[link]
                    continue
                alike &= ~silent[link]
                x, y = np.float64(terms[link, 0]), np.float64(terms[link, 1])
                weight, spread, bias = np.float64(terms[link, 3]), terms[link, 4], terms[link, 5]
                wx, wy = weight * x, weight * y
                xx, xy, yy = xx + wx * x, xy + wx * y, yy + wy * y
                sxx, sxy, syy = sxx + spread * wx * x, sxy + spread * wx * y, syy + spread * wy * y
                cx, cy, bx, by = cx + wx, cy + wy, bx + bias * x, by + bias * y
                total, noise = total + weight, noise + spread
                tame, scores = tame * terms[link, 6], scores + terms[link, 7]
                if free_height:
                    z = np.float64(terms[link, 2])
                    wz = weight * z
                    xz, yz, zz = xz + wx * z, yz + wy * z, zz + wz * z
                    sxz, syz, szz = (
                        sxz + spread * wx * z,
                        syz + spread * wy * z,
                        szz + spread * wz * z,
                    )
                    cz, bz = cz + wz, bz + bias * z
                anchors += 1
                if anchors == used:
                    break
            left &= ~alike
            chance = share * count_bits(alike)
            if measured == 5:
                loss -= chance * scores
                continue
            if anchors < needed - (measured == 6):
                loss += chance * failed * (measured != 4 or anchors < needed - 1)
                guide += chance * failed * CLIMB * (needed - anchors)
                continue
            information = (xx, xy, xz, yy, yz, zz)
            fixed, right = right_side(information, (cx, cy, cz), total, noise, anchors, free_height)
            if measured == 6:
                fixed = right
                guide += chance * CLIMB * (anchors < needed)
            good = fixed if measured == 1 else 1.0 * (measured == 4)
            if fixed > 0 and measured != 1 and measured != 4:
                spreads = (sxx, sxy, sxz, syy, syz, szz)
                mean, variance = squared_error(information, spreads, (bx, by, bz), free_height)
                good = fixed * tame * goodness(measured, mean, variance, limit)
            loss += chance * failed * (1 - good)
        out[item, 0], out[item, 1] = loss, guide
