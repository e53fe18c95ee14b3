"""A lower bound that needs only products with the sparse matrix, for models of any size."""

import time

import numpy as np
from scipy import sparse

from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.scenarios.tolerance import TOLERANCE


def lagrangian_bound(model: CoveringModel, seconds: float = np.inf, iterations: int = 400) -> float:
    """Relax the covering rows and keep one candidate a site. Valid whenever it stops.

    The multipliers come from primal-dual steps on the linear relaxation, with the diagonal step
    sizes of Pock and Chambolle (2011), so the bound tends to that relaxation's.
    """
    deadline = time.monotonic() + seconds
    rows, cost = model.obligations, model.cost
    height = rows.shape[0]
    if not np.diff(rows.indptr).all():
        return np.inf
    if not height:
        return 0.0
    sites = model.by_site[np.diff(model.by_site.indptr) > 1]
    matrix = sparse.vstack([rows, -sites], format="csr")
    sides = np.concatenate([np.ones(height), -np.ones(sites.shape[0])])
    across, down = abs(matrix).sum(axis=1), np.maximum(abs(matrix).sum(axis=0), 1e-12)
    # Start from multipliers that overpay no column: each row takes its cheapest rate.
    multipliers = np.zeros(len(sides))
    multipliers[:height] = np.minimum.reduceat((cost / down)[rows.indices], rows.indptr[:-1])
    taken = np.full(len(cost), min(1.0, 1 / across[:height].mean()))
    balance = 0.6 * np.sqrt((multipliers**2 @ across) / (taken**2 @ down)) or 1.0
    best, columns = 0.0, matrix.T
    for iteration in range(iterations):
        if iteration % 10 == 0:
            on_rows = multipliers[:height]
            cheapest = np.zeros(model.by_site.shape[0])
            np.minimum.at(cheapest, model.site, cost - on_rows @ rows)
            best = max(best, float(on_rows.sum() * (1 - TOLERANCE) + cheapest.sum()))
        if time.monotonic() > deadline:
            break
        earlier = taken
        taken = np.clip(taken - (cost - columns @ multipliers) / (down * balance), 0, 1)
        shortfall = sides - matrix @ (2 * taken - earlier)
        multipliers = np.maximum(multipliers + balance * shortfall / across, 0)
    return model.round_up(best * (1 - 1e-12))
