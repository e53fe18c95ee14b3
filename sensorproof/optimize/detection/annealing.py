"""Simulated annealing for maximal covering, where one sensor in range serves a point in full.

The row-weighting search aims at meeting every row, and drifts where many must stay unmet. Here a
move takes one sensor to another site, mostly a nearby one, and is judged by the demand itself.
Each cooling is twice as long as the last. Effort is counted in moves, never in seconds.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.covering import CoveringModel
from sensorproof.scenarios.sites import Placement, as_placement

_MOVES_PER_SITE = 50
"""In the first cooling."""
_HOT, _COLD = 0.03, 0.003
"""Temperatures, as shares of the demand that a sensor serves on average."""
_FAR = 0.1
"""The share of moves that go to any site."""
_PATIENCE, _LONG_PATIENCE, _MANY_SITES = 3, 9, 500
"""Idle coolings in a row. With many sites a MILP solver makes poorer use of the time."""
_SLICE = 2_000_000
"""Matrix entries visited between two looks at the clock."""


class _Incidence(NamedTuple):
    first_point: Ints
    points: Ints
    """Of each site, from its `first_point`."""
    first_site: Ints
    sites: Ints
    """Of each point, from its `first_site`."""
    demand: Floats
    price: Floats


class _AnnealingState(NamedTuple):
    moving: Ints
    """The chosen sites, other than required ones."""
    best: Ints
    taken: Ints
    """For each site, 1 if it is chosen or forbidden."""
    heard: Ints
    """For each point, the sensors in range."""
    totals: Floats
    """The demand served, the most served so far, and the budget left."""


@kernel
def _move(field: _Incidence, state: _AnnealingState, draws: Floats, temperature: float) -> None:
    first_point, points, first_site, sites, demand, price = field
    moving, best, taken, heard, totals = state
    for step in range(len(draws)):
        slot = int(draws[step, 0] * len(moving))
        old, new = moving[slot], int(draws[step, 1] * len(taken))
        begin, end = first_point[old], first_point[old + 1]
        if draws[step, 2] >= _FAR and end > begin:
            point = points[begin + int((draws[step, 2] - _FAR) / (1 - _FAR) * (end - begin - 1e-9))]
            choices = first_site[point + 1] - first_site[point]
            new = sites[first_site[point] + int(draws[step, 1] * choices)]
        if taken[new] or price[new] - price[old] > totals[2]:
            continue
        change = 0.0
        for place in range(begin, end):
            heard[points[place]] -= 1
            change -= demand[points[place]] * (heard[points[place]] == 0)
        for place in range(first_point[new], first_point[new + 1]):
            change += demand[points[place]] * (heard[points[place]] == 0)
        if change < temperature * math.log(1 - draws[step, 3]):
            new, change = old, 0.0
        for place in range(first_point[new], first_point[new + 1]):
            heard[points[place]] += 1
        taken[old], taken[new], moving[slot] = 0, 1, new
        totals[0] += change
        totals[2] -= price[new] - price[old]
        if totals[0] > totals[1]:
            totals[1] = totals[0]
            for place in range(len(moving)):
                best[place] = moving[place]


def annealed(
    model: CoveringModel, demand: Floats, start: Placement, random: np.random.Generator
) -> Iterator[Placement]:
    """The best so far of the designs with as many sensors as `start`, after each slice of work.

    It ends once several coolings in a row have brought nothing.
    """
    by_point, by_site, limits = model.shares, model.shares.tocsc(), model.constraints
    indices = (by_site.indptr, by_site.indices, by_point.indptr, by_point.indices)
    field = _Incidence._make(
        [*(a.astype(np.int64) for a in indices), demand * 1.0, model.price * 1.0]
    )
    moving, chosen = np.setdiff1d(start, limits.required).astype(np.int64), model.indicator(start)
    heard = (by_point @ chosen).astype(np.int64)
    served = float(demand @ (heard > 0))
    totals = np.array([served, served, limits.spending_limit - model.price @ chosen])
    state = _AnnealingState(
        moving, moving.copy(), (chosen + ~model.allowed).astype(np.int64), heard, totals
    )
    at_once = max(1, _SLICE * len(chosen) // (3 * by_site.nnz + 20 * len(chosen)))
    moves, idle = _MOVES_PER_SITE * len(chosen), 0
    patience = _LONG_PATIENCE if len(chosen) >= _MANY_SITES else _PATIENCE
    while len(moving) and idle < patience:
        before, stages = totals[1], max(20, moves // at_once)
        for heat in np.geomspace(_HOT, _COLD, stages):
            draws = random.random((moves // stages, 4))
            _move(field, state, draws, heat * totals[1] / len(start))
            yield as_placement([*limits.required, *state.best])
        moves, idle = 2 * moves, 0 if totals[1] > before * (1 + 1e-9) else idle + 1
