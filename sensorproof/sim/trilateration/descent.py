"""Damped Newton descent on the weighted range residuals of one attempt."""

import math

from sensorproof.core.arrays import Floats, kernel_part
from sensorproof.core.symmetric import Symmetric, Vector, solve_symmetric

_MOST_STEPS = 100
_SETTLED = 1e-5
"""A step that promises to lower the loss by less than this is the last."""


@kernel_part
def descend(
    heard: Floats, count: int, start: Vector, free_height: bool, huber: float
) -> tuple[Vector, float]:
    """The local minimum below `start`, and its loss. Rows of `heard`: x, y, z, range, weight."""
    best = trial = start
    loss, damping = math.inf, 0.0
    downhill, curvature = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for _ in range(_MOST_STEPS):
        trial_loss, trial_downhill, trial_curvature, weight = _expand(
            heard, count, trial, free_height, huber
        )
        least_damping = 1e-3 * weight
        if trial_loss <= loss:
            best, loss, downhill, curvature = trial, trial_loss, trial_downhill, trial_curvature
            damping = damping / 8 if damping > least_damping / 100 else 0.0
        else:
            damping = max(8 * damping, least_damping)
        definite, step = False, downhill
        for _retry in range(_MOST_STEPS):
            definite, step = solve_symmetric(curvature, damping, downhill)
            if definite:
                break
            damping = max(4 * damping, least_damping)
        if not definite:
            break
        trial = (best[0] + step[0], best[1] + step[1], best[2] + step[2])
        promised = step[0] * downhill[0] + step[1] * downhill[1] + step[2] * downhill[2]
        if promised < (_SETTLED if damping == 0 else _SETTLED**2):
            return trial, loss
    return best, loss


@kernel_part
def _expand(
    heard: Floats, count: int, at: Vector, free_height: bool, huber: float
) -> tuple[float, Vector, Symmetric, float]:
    """The loss, half its negated gradient, half its Hessian, and the sum of the weights in use."""
    loss = down_x = down_y = down_z = xx = xy = xz = yy = yz = zz = bend = total = 0.0
    for row in range(count):
        x, y, z = at[0] - heard[row, 0], at[1] - heard[row, 1], at[2] - heard[row, 2]
        distance = math.sqrt(x * x + y * y + z * z) + 1e-12
        inverse = 1 / distance
        x, y, z = x * inverse, y * inverse, z * inverse
        residual = distance - heard[row, 3]
        weight = along = heard[row, 4]
        square = weight * residual * residual
        if square > huber * huber:
            size = math.sqrt(square)
            square, weight, along = huber * (2 * size - huber), weight * huber / size, 0.0
        loss += square
        total += weight
        pull = weight * residual
        down_x, down_y, down_z = down_x - pull * x, down_y - pull * y, down_z - pull * z
        # The true curvature across the line of sight has no lower limit right beside an anchor.
        across = max(pull * inverse, -10 * weight)
        bend += across
        along -= across
        xx, xy, xz = xx + along * x * x, xy + along * x * y, xz + along * x * z
        yy, yz, zz = yy + along * y * y, yz + along * y * z, zz + along * z * z
    if not free_height:
        down_z, xz, yz, zz = 0.0, 0.0, 0.0, total - bend
    return loss, (down_x, down_y, down_z), (xx + bend, xy, xz, yy + bend, yz, zz + bend), total
