"""Predicts positioning from the anchors that a fix would use, in each draw of failures.

Linearised weighted least squares gives the error's mean and covariance, and so the chance that it
is within a limit. The anchors' scatter about their best-fitting line (in 3-D, plane), with the
target's distance from it, gives the chance that the mirror image is ruled out.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.core.symmetric import Symmetric, Vector, adjugate, thinnest_direction
from sensorproof.optimize.predictors.local import LocalPredictor
from sensorproof.optimize.predictors.samples import Masks, count_bits, every_draw, lowest_bit
from sensorproof.scenarios.trilateration.link_statistics import LinkStatistics

_RIVAL = 2 * math.log(20)
"""A receiver rules out a second solution whose loss is higher by this much: odds of 20 to 1."""
_APART = 3.0
"""Standard deviations of a range by which two solutions must differ to be two."""
_FLAT = 1e-7
"""Anchors are in a line, or a plane, below this ratio of variances across and along."""
_TAIL_SLOPE = 1.7
"""Of the logistic curve nearest to the normal one. Its tails are longer, as errors' are."""
_CLIMB = 0.15
"""The guide's loss for each anchor that a fix lacks, as a share of a failed attempt's."""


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
    failed = limit if measured == 2 else limit * limit if measured == 3 else 1.0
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
                guide += chance * failed * _CLIMB * (needed - anchors)
                continue
            information = (xx, xy, xz, yy, yz, zz)
            fixed, right = _side(information, (cx, cy, cz), total, noise, anchors, free_height)
            if measured == 6:
                fixed = right
                guide += chance * _CLIMB * (anchors < needed)
            good = fixed if measured == 1 else 1.0 * (measured == 4)
            if fixed > 0 and measured != 1 and measured != 4:
                spreads = (sxx, sxy, sxz, syy, syz, szz)
                mean, variance = _squared_error(information, spreads, (bx, by, bz), free_height)
                good = fixed * tame * _goodness(measured, mean, variance, limit)
            loss += chance * failed * (1 - good)
        out[item, 0], out[item, 1] = loss, guide


@kernel
def _logistic(deviations: float) -> float:
    if deviations > 8:
        return 1.0
    return 1 / (1 + math.exp(-_TAIL_SLOPE * deviations))


@kernel
def _goodness(measured: int, mean: float, variance: float, limit: float) -> float:
    """1 less the loss of a fix, as a share of a failed attempt's, from its squared error."""
    if not 0 <= mean < 1e6 * limit * limit:
        return 0.0
    if measured == 3:
        return max(1 - mean / (limit * limit), 0.0)
    spread = variance / (mean * mean + 1e-60)
    if measured == 2:
        return max(1 - math.sqrt(mean) * (1 - spread / 9) / limit, 0.0)
    # The fourth root of a gamma variable is nearly normal (Hawkins and Wixley 1986).
    root = math.sqrt(limit / math.sqrt(mean + 1e-60))
    return _logistic((root - 1 + 3 * spread / 32) / math.sqrt(spread / 16 + 1e-12))


@kernel
def _side(
    information: Symmetric,
    first: Vector,
    total: float,
    noise: float,
    anchors: int,
    free_height: bool,
) -> tuple[float, float]:
    """The chances that the fix is on the right side of the anchors with no rival, and at all."""
    xx, xy, xz, yy, yz, zz = information
    scale, noise, range_variance = 1 / total, noise / anchors, anchors / (xx + yy + zz)
    cx, cy, cz = first[0] * scale, first[1] * scale, first[2] * scale
    xx, xy, yy = xx * scale - cx * cx, xy * scale - cx * cy, yy * scale - cy * cy
    if free_height:
        xz, yz, zz = xz * scale - cx * cz, yz * scale - cy * cz, zz * scale - cz * cz
        size = xx + yy + zz
        if xx * yy + xx * zz + yy * zz - xy * xy - xz * xz - yz * yz <= _FLAT * size * size:
            return 0.0, 0.0
        (nx, ny, nz), thickness = thinnest_direction((xx, xy, xz, yy, yz, zz))
        across = (cx * nx + cy * ny + cz * nz) ** 2
    else:
        size, gap = xx + yy, math.sqrt((xx - yy) ** 2 + 4 * xy * xy) + 1e-30
        thickness = (size - gap) / 2
        widest = thickness + gap
        across = ((widest - xx) * cx * cx - 2 * xy * cx * cy + (widest - yy) * cy * cy) / gap
    if thickness <= 1e-4 * _FLAT * size:
        return 0.0, 0.5 * (size > 0)
    # The mirror image's loss is higher by about this, give or take the noise.
    lead = 4 * across * thickness * total
    if lead > 300 * max(noise, 0.1):
        return 1.0, 1.0
    scatter = 2 * math.sqrt(noise * lead) + 1e-9
    # Near the anchors' line, the two solutions merge into one.
    merged = _logistic((8 * thickness - across) / (2 * math.sqrt(noise * scale) + 1e-12))
    # So do two that are no further apart than the ranges are off.
    if across < 16 * range_variance:
        nearness = _APART / 2 - math.sqrt(across / range_variance)
        merged = max(merged, _logistic(nearness / math.sqrt(0.5 * noise + 1e-12)))
    ruled_out, ahead = _logistic((lead - _RIVAL) / scatter), _logistic(lead / scatter)
    return merged + (1 - merged) * ruled_out, merged + (1 - merged) * ahead


@kernel
def _squared_error(
    information: Symmetric, spreads: Symmetric, bias: Vector, free_height: bool
) -> tuple[float, float]:
    """Its mean and variance, if the error is normal."""
    sxx, sxy, _, syy, _, _ = spreads
    if not free_height:
        xx, xy, _, yy, _, _ = information
        scale = 1 / (xx * yy - xy * xy)
        a, b, d = yy * scale, -xy * scale, xx * scale
        mx, my = a * bias[0] + b * bias[1], b * bias[0] + d * bias[1]
        pxx = a * (a * sxx + 2 * b * sxy) + b * b * syy
        pxy = a * (b * sxx + d * sxy) + b * (b * sxy + d * syy)
        pyy = b * (b * sxx + 2 * d * sxy) + d * d * syy
        along = mx * mx * pxx + 2 * mx * my * pxy + my * my * pyy
        return pxx + pyy + mx * mx + my * my, 2 * (pxx**2 + 2 * pxy**2 + pyy**2) + 4 * along
    cofactors, determinant = adjugate(information)
    a, b, c, d, e, f = cofactors
    scale = 1 / determinant
    inverse = (a * scale, b * scale, c * scale, d * scale, e * scale, f * scale)
    x_row, y_row = (inverse[0], inverse[1], inverse[2]), (inverse[1], inverse[3], inverse[4])
    z_row = (inverse[2], inverse[4], inverse[5])
    mean = _times(inverse, bias)
    x_pull, y_pull, z_pull = _times(spreads, x_row), _times(spreads, y_row), _times(spreads, z_row)
    pxx, pxy, pxz = _dot(x_row, x_pull), _dot(y_row, x_pull), _dot(z_row, x_pull)
    pyy, pyz, pzz = _dot(y_row, y_pull), _dot(z_row, y_pull), _dot(z_row, z_pull)
    along = _dot(mean, _times((pxx, pxy, pxz, pyy, pyz, pzz), mean))
    squares = pxx**2 + pyy**2 + pzz**2 + 2 * (pxy**2 + pxz**2 + pyz**2)
    return pxx + pyy + pzz + _dot(mean, mean), 2 * squares + 4 * along


@kernel
def _times(matrix: Symmetric, vector: Vector) -> Vector:
    xx, xy, xz, yy, yz, zz = matrix
    return _dot((xx, xy, xz), vector), _dot((xy, yy, yz), vector), _dot((xz, yz, zz), vector)


@kernel
def _dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
