"""How good one fix is likely to be, from sums over its anchors. All techniques share this."""

import math

from sensorproof.core.arrays import kernel
from sensorproof.core.symmetric import Symmetric, Vector, adjugate, thinnest_direction

_RIVAL = 2 * math.log(20)
"""A receiver rules out a second solution whose loss is higher by this much: odds of 20 to 1."""
_APART = 3.0
"""Standard deviations of a range by which two solutions must differ to be two."""
_FLAT = 1e-7
"""Anchors are in a line, or a plane, below this ratio of variances across and along."""
_TAIL_SLOPE = 1.7
"""Of the logistic curve nearest to the normal one. Its tails are longer, as errors' are."""
CLIMB = 0.15
"""The guide's loss for each anchor that a fix lacks, as a share of a failed attempt's."""


@kernel
def failure_loss(measured: int, limit: float) -> float:
    """That of an attempt without a fix. `measured` is a `PositionLoss`, here and below."""
    return limit if measured == 2 else limit * limit if measured == 3 else 1.0


@kernel
def _logistic(deviations: float) -> float:
    if deviations > 8:
        return 1.0
    return 1 / (1 + math.exp(-_TAIL_SLOPE * deviations))


@kernel
def goodness(measured: int, mean: float, variance: float, limit: float) -> float:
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
def right_side(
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
def squared_error(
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
