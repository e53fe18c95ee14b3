"""A scenario's limits as rows of a program."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats
from sensorproof.optimize.milp.program import Rows

if TYPE_CHECKING:
    from sensorproof.scenarios.base import Scenario

_BUDGET_SIDE = 1e4
"""Solvers' tolerances are absolute. With a budget of this size they are below its own."""


def budget_row(costs: Floats, limit: float) -> tuple[Floats, float]:
    """Coefficients and a side that admit the same designs, at a scale that suits solvers."""
    if (costs == np.round(costs)).all() and limit < 1e9:
        limit = float(np.floor(limit))
    elif limit > 0:
        costs, limit = costs * (_BUDGET_SIDE / limit), _BUDGET_SIDE
    else:
        costs = (costs > 0).astype(np.float64)
    return np.minimum(costs, 2 * limit + 1), limit


def constraint_rows(scenario: "Scenario") -> Rows:
    """The scenario's limits, and one sensor a site. There is a column for each candidate."""
    limits, candidates = scenario.constraints, scenario.candidates
    size, sites = len(candidates), len(scenario.sites)
    on_site = sparse.csr_array((np.ones(size), (candidates.site, np.arange(size))), (sites, size))
    least, most = np.zeros(sites), np.ones(sites)
    least[list(limits.required)] = 1
    most[list(limits.forbidden)] = 0
    binding = np.flatnonzero((least == most) | (np.bincount(candidates.site, minlength=sites) > 1))
    blocks = [on_site[binding]]
    lower, upper = list(np.where(least > 0, 1, -np.inf)[binding]), list(most[binding])
    if limits.max_sensors is not None or limits.min_sensors:
        blocks.append(sparse.csr_array(np.ones((1, size))))
        lower.append(limits.min_sensors or -np.inf)
        upper.append(np.inf if limits.max_sensors is None else limits.max_sensors)
    if limits.budget is not None:
        costs, limit = budget_row(candidates.cost, limits.spending_limit)
        blocks.append(sparse.csr_array(costs[None]))
        lower.append(-np.inf)
        upper.append(limit)
    if limits.separation:
        first, second = sparse.triu(scenario.too_close).nonzero()
        blocks.append(on_site[first] + on_site[second])
        lower += [-np.inf] * len(first)
        upper += [1.0] * len(first)
    return Rows(sparse.vstack(blocks, "csr"), np.array(lower, float), np.array(upper, float))
