"""Predicts positioning by time differences, angles, or any reading whose gradient is known.

As for ranges, linearised least squares gives the error's mean and covariance. A time of emission
is eliminated by taking out weighted means. It also takes up some of the misfit of a mirror image,
and with no anchor to spare the hyperbolas may cross twice.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, Ints, kernel, kernel_part
from sensorproof.core.symmetric import Symmetric, Vector, solve_symmetric
from sensorproof.optimize.predictors.fix_quality import (
    CLIMB,
    failure_loss,
    goodness,
    right_side,
    squared_error,
)
from sensorproof.optimize.predictors.positioning import PositioningPredictor, PositionLoss
from sensorproof.optimize.predictors.samples import Masks, count_bits, every_draw, lowest_bit
from sensorproof.scenarios.trilateration.link_statistics import LinkStatistics

_WEIGHT, _NOISE, _BIAS, _TAME, _NEARNESS = range(3, 8)
"""Columns of a link's terms, after its gradient."""
_SINGULAR = 1e-9

_Sums = tuple[float, Vector, Symmetric]
"""Of weights, weighted gradients, and their weighted outer products."""


def gradient_terms(
    gradients: Floats, distance: Floats, statistics: LinkStatistics, free_height: bool
) -> NDArray[np.float32]:
    """What the kernel sums over a fix. `gradients` has shape (links, parts of a reading, 3)."""
    terms = np.zeros((*gradients.shape[:2], 8), np.float32)
    terms[..., : 2 + free_height] = gradients[..., : 2 + free_height]
    weight, nearness = statistics.believed_sd**-2.0, 1 / np.maximum(distance, 0.01)
    columns = weight, weight * statistics.variance, weight * statistics.bias, 1 - statistics.wild
    terms[..., _WEIGHT:] = np.column_stack([*columns, nearness])[:, None]
    return terms


@dataclass(frozen=True, eq=False, kw_only=True)
class TechniquePredictor(PositioningPredictor):
    """Its `terms` are `gradient_terms`. It does not predict the paper's score."""

    anchors_needed: int
    time_differences: bool

    def score(self, count: int, lists: Ints, links: Ints, out: Floats) -> None:
        _score(
            count,
            lists,
            links,
            self.terms,
            self.silent,
            every_draw(self.draws),
            (self.anchors_per_fix, self.anchors_needed),
            self.time_differences,
            self.free_height,
            int(self.measured),
            self.limit,
            out,
        )


_UNFIXED, _NO_POSITION = int(PositionLoss.UNFIXED), int(PositionLoss.NO_POSITION)
_EITHER_SOLUTION = int(PositionLoss.ERROR_BEYOND_LIMIT)


@kernel
def _score(
    count: int,
    lists: Ints,
    links: Ints,
    terms: NDArray[np.float32],
    silent: Masks,
    draws: np.uint64,
    sizes: tuple[int, int],
    timed: bool,
    free_height: bool,
    measured: int,
    limit: float,
    out: Floats,
) -> None:
    (used, needed), share, failed = sizes, 1 / count_bits(draws), failure_loss(measured, limit)
    for item in range(count):
        loss = guide = 0.0
        left = draws
        while left:
            # All draws that leave the same anchors are scored at once.
            draw, alike, anchors = lowest_bit(left), left, 0
            fit = spread = (0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
            bias = near = fit
            tame, noise, nearer = 1.0, 0.0, 0.0
            for entry in range(lists[item, 0], lists[item, 1]):
                link = np.uint32(links[entry])
                if silent[link] & draw:
                    alike &= silent[link]
                    continue
                alike &= ~silent[link]
                for part in range(terms.shape[1]):
                    x, y = np.float64(terms[link, part, 0]), np.float64(terms[link, part, 1])
                    slope = (x, y, np.float64(terms[link, part, 2]))
                    weight, relative = (
                        np.float64(terms[link, part, _WEIGHT]),
                        terms[link, 0, _NOISE],
                    )
                    fit = _with(fit, weight, slope, free_height)
                    spread = _with(spread, weight * relative, slope, free_height)
                    bias = _with(bias, np.float64(terms[link, part, _BIAS]), slope, free_height)
                    if timed:
                        nearness = np.float64(terms[link, 0, _NEARNESS])
                        near = _with(near, weight * nearness, slope, free_height)
                        nearer, noise = nearer + weight * nearness * nearness, noise + relative
                tame *= terms[link, 0, _TAME]
                anchors += 1
                if anchors == used:
                    break
            left &= ~alike
            chance, good = share * count_bits(alike), 0.0
            information, spreads, pull = fit[2], spread[2], bias[1]
            if anchors < needed:
                guide += chance * failed * CLIMB * (needed - anchors)
            elif measured == _NO_POSITION:
                good = 1.0
            else:
                if timed:
                    information, spreads, pull = _without_offset(fit, spread, bias)
                good = 1.0 * _is_regular(information, free_height)
                if timed and good:
                    alone, ahead = _one_solution(fit, near, nearer, noise, anchors, free_height)
                    good = ahead if measured == _EITHER_SOLUTION else alone
                if good > 0 and measured != _UNFIXED:
                    mean, variance = squared_error(information, spreads, pull, free_height)
                    good *= tame * goodness(measured, mean, variance, limit)
            loss += chance * failed * (1 - good)
        out[item, 0], out[item, 1] = loss, guide


@kernel_part
def _with(sums: _Sums, weight: float, gradient: Vector, free_height: bool) -> _Sums:
    (total, (sx, sy, sz), (xx, xy, xz, yy, yz, zz)), (x, y, z) = sums, gradient
    wx, wy = weight * x, weight * y
    if free_height:
        sz, xz, yz, zz = sz + weight * z, xz + wx * z, yz + wy * z, zz + weight * z * z
    second = (xx + wx * x, xy + wx * y, xz, yy + wy * y, yz, zz)
    return total + weight, (sx + wx, sy + wy, sz), second


@kernel_part
def _along(origin: Vector, amount: float, direction: Vector) -> Vector:
    x, y, z = direction
    return origin[0] + amount * x, origin[1] + amount * y, origin[2] + amount * z


@kernel_part
def _outer(matrix: Symmetric, weight: float, first: Vector, second: Vector) -> Symmetric:
    """Plus the weighted symmetric part of an outer product."""
    (xx, xy, xz, yy, yz, zz), (a, b, c), (x, y, z), half = matrix, first, second, weight / 2
    xy, xz, yz = (
        xy + half * (a * y + b * x),
        xz + half * (a * z + c * x),
        yz + half * (b * z + c * y),
    )
    return xx + weight * a * x, xy, xz, yy + weight * b * y, yz, zz + weight * c * z


@kernel_part
def _without_offset(fit: _Sums, spread: _Sums, bias: _Sums) -> tuple[Symmetric, Symmetric, Vector]:
    """The information, the spread and the bias, with each gradient less the mean one."""
    mean = _along((0.0, 0.0, 0.0), 1 / fit[0], fit[1])
    spreads = _outer(_outer(spread[2], -2.0, mean, spread[1]), spread[0], mean, mean)
    return _outer(fit[2], -fit[0], mean, mean), spreads, _along(bias[1], -bias[0], mean)


@kernel_part
def _is_regular(information: Symmetric, free_height: bool) -> bool:
    xx, xy, _, yy, _, zz = information
    if not free_height:
        return xx * yy - xy * xy > _SINGULAR * (xx + yy) ** 2
    return solve_symmetric(information, -_SINGULAR * (xx + yy + zz), (0.0, 0.0, 0.0))[0]


@kernel_part
def _one_solution(
    fit: _Sums, near: _Sums, nearer: float, noise: float, anchors: int, free_height: bool
) -> tuple[float, float]:
    """The chances that time differences give the true solution with no rival, and at all.

    With weights over squared distances, the sums are moments of the anchors' positions."""
    spare = anchors - 3 - free_height
    if spare:
        kept = spare / (spare + 1)
        xx, xy, xz, yy, yz, zz = fit[2]
        scatter = (kept * xx, kept * xy, kept * xz, kept * yy, kept * yz, kept * zz)
        first = _along((0.0, 0.0, 0.0), kept, near[1])
        return right_side(scatter, first, kept * nearer, noise, anchors, free_height)
    # The second root is a solution where distance, regressed on the anchors, has a slope above 1.
    xx, xy, xz, yy, yz, zz = _outer(fit[2], -1 / nearer, near[1], near[1])
    with_distance = _along(fit[1], -near[0] / nearer, near[1])
    scatter = (xx, xy, xz, yy, yz, zz if free_height else xx + yy)
    spans, (x, y, z) = solve_symmetric(scatter, -_SINGULAR * (xx + yy), with_distance)
    return (1.0, 1.0) if spans and x * x + y * y + z * z < 1 else (0.0, 0.5)
