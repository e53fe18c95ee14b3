"""A lower bound that needs only products with the sparse matrix, for models of any size."""

import time

import numpy as np

from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.scenarios.tolerance import TOLERANCE


def lagrangian_bound(model: CoveringModel, seconds: float = np.inf, iterations: int = 300) -> float:
    """Relax the covering rows, keep one candidate a site, and climb by deflected subgradients.

    It is valid whenever it stops, and tends to the bound of the linear relaxation.
    """
    deadline = time.monotonic() + seconds
    rows = model.obligations
    if not rows.nnz:
        return np.inf if rows.shape[0] else 0.0
    columns = rows.T
    # Start from multipliers that overpay no column: each row takes its cheapest rate.
    rate = model.cost / np.maximum(columns @ np.ones(rows.shape[0]), 1e-300)
    if not np.diff(rows.indptr).all():
        return np.inf
    multipliers = np.minimum.reduceat(rate[rows.indices], rows.indptr[:-1])
    best, pace, idle = 0.0, 0.3, 0
    direction = np.zeros(rows.shape[0])
    for _ in range(iterations):
        reduced = model.cost - columns @ multipliers
        order = np.lexsort((reduced, model.site))
        cheapest = order[np.diff(model.site[order], prepend=-1) > 0]
        taken = cheapest[reduced[cheapest] < 0]
        value = float(multipliers.sum() * (1 - TOLERANCE) + reduced[taken].sum())
        best, idle = (value, 0) if value > best else (best, idle + 1)
        if idle == 12:
            pace, idle = pace / 2, 0
        chosen = np.zeros(len(reduced))
        chosen[taken] = 1.0
        direction += 0.15 * (1 - rows @ chosen - direction)
        step = np.where((multipliers > 0) | (direction > 0), direction, 0.0)
        if not step.any() or time.monotonic() > deadline:
            break
        aim = 0.2 * pace * max(best, float(model.cost.mean()))
        multipliers = np.maximum(multipliers + aim / float(step @ step) * step, 0.0)
    return model.round_up(best * (1 - 1e-12))
