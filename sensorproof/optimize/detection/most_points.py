"""Maximal covering (Church and ReVelle 1974) with a fixed number of sensors.

    maximise    demand y
    subject to  shares x >= y,  the model's constraints,  x and y binary

Such problems have a great many tied optima, above all once every point can be met. The one that is
returned is drawn at random, so that it says nothing of a solver's habits.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Bools, Floats
from sensorproof.optimize.covering import CoveringModel, greedy_cover, greedy_order, most_rows
from sensorproof.optimize.detection.annealing import annealed
from sensorproof.optimize.method import Search, Solution
from sensorproof.optimize.milp import Backend, Program, Rows, solve_program
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import TOLERANCE, meets

_SWAPS_PER_SITE = 40
"""Proposed between two draws from the tied designs."""
_SEARCH_SHARE = 0.4
"""Of the time left, for each local search."""
_FEW_ROWS = 0.02
"""The share of rows unmet below which row weighting follows the annealing."""
TINY_SITES = 25
"""Up to here an exact method is done before the local search is compiled."""


def most_points(model: CoveringModel, demand: Floats, search: Search, backend: Backend) -> Solution:
    def score(placement: Placement) -> float:
        return float(np.delete(demand, model.unmet(placement)).sum())

    bound = float(demand[_within_reach(model)].sum())
    best = filled(model, greedy_order(model, demand))
    search.record(score(best), bound)
    if score(best) < bound:
        best = max(best, filled(model, greedy_cover(model) or ()), key=score)
        search.record(score(best), bound)
    if score(best) < bound and len(model.cost) > TINY_SITES:
        for found in _searched(model, demand, best, search):
            best = max(best, found, key=score)
            search.record(score(best), bound)
            if score(best) >= bound:
                break
    if score(best) < bound and not search.expired:
        met = np.ones(len(demand))
        met[model.unmet(best)] = 0.0
        outcome = solve_program(
            _program(model, demand),
            time_limit=0.95 * search.remaining,
            backend=backend,
            start=np.concatenate([model.indicator(best), met]),
        )
        if outcome.values is not None:
            found = as_placement(np.flatnonzero(outcome.values[: len(model.cost)] > 0.5))
            best = max(best, found, key=score) if model.within_limits(found) else best
        if np.isfinite(outcome.bound):
            whole = (demand == demand.round()).all()
            bound = min(bound, np.floor(1e-4 - outcome.bound) if whole else -outcome.bound)
            if bound < demand[demand > 0].min():
                bound = 0.0
    late = 1.05 * search.time_limit + 0.5
    best = next(tied_designs(model, demand, best, search.random, lambda: search.elapsed > late))
    note = "Of the designs that tie on this objective, this one was drawn at random."
    return Solution(best, max(bound, score(best)), (note,))


def _within_reach(model: CoveringModel) -> Bools:
    """The rows that their own best sites would meet, with no more sensors than are allowed."""
    shares, count = model.shares, model.constraints.min_sensors
    within = np.ones(len(model.need), dtype=np.bool_)
    within[model.unreachable()] = False
    needs_several = (model.need > 0) & (shares.max(axis=1).toarray().ravel() < 1)
    for row in np.flatnonzero(within & needs_several):
        own = shares.data[shares.indptr[row] : shares.indptr[row + 1]]
        within[row] = meets(np.sort(own)[-count:].sum(), 1.0)
    return within


def _searched(
    model: CoveringModel, demand: Floats, start: Placement, search: Search
) -> Iterator[Placement]:
    """Designs from whichever local searches suit the model."""
    deadline = search.elapsed + _SEARCH_SHARE * search.remaining
    best = start
    if (model.shares.data == 1).all():
        for best in annealed(model, demand, start, search.random):
            yield best
            if search.elapsed >= deadline:
                return
        # Row weighting is the better of the two at meeting the last few rows.
        if len(model.unmet(best)) - len(model.unreachable()) > _FEW_ROWS * len(demand):
            return
    seconds = _SEARCH_SHARE * search.remaining
    yield filled(model, most_rows(model, search, demand, start=best, seconds=seconds) or ())


def filled(model: CoveringModel, wanted: Iterable[int]) -> Placement:
    """A design of the model's exact count, within its budget, with as many `wanted` as fit."""
    limits = model.constraints
    chosen = list(limits.required)
    by_price = np.argsort(model.price, kind="stable")
    spare = by_price[model.allowed[by_price] & ~np.isin(by_price, chosen)]
    for site in wanted:
        if len(chosen) >= limits.min_sensors:
            break
        rest = spare[spare != site]
        cheapest = [*chosen, site, *rest[: limits.min_sensors - len(chosen) - 1]]
        if len(rest) < len(spare) and model.price[cheapest].sum() <= limits.spending_limit:
            chosen, spare = [*chosen, site], rest
    return as_placement([*chosen, *spare[: limits.min_sensors - len(chosen)]])


def _program(model: CoveringModel, demand: Floats) -> Program:
    sites = len(model.cost)
    limits = replace(model, shares=model.shares[:0], need=model.need[:0]).program()
    passing = sparse.diags_array((model.need > 0) * (TOLERANCE - 1))
    return Program(
        cost=np.concatenate([np.zeros(sites), -demand]),
        matrix=sparse.hstack([model.shares, passing]),
        row_lower=0.0,
        upper=np.concatenate([limits.upper, _within_reach(model)]),
    ).with_rows(Rows(limits.matrix, limits.row_lower, limits.row_upper))


def tied_designs(
    model: CoveringModel,
    demand: Floats,
    start: Placement,
    random: np.random.Generator,
    expired: Callable[[], bool] = lambda: False,
) -> Iterator[Placement]:
    """Endless draws from the designs that meet at least as much demand as `start`.

    A random walk proposes to move a random sensor to a random free site, and refuses where that
    breaks a limit or meets less. Proposals are symmetric, so the draws tend to be uniform over the
    designs that single moves can reach. Once `expired` says so, it yields without walking on.
    """
    by_site, need = model.shares.T.toarray(order="C"), np.where(model.need > 0, 1.0, -np.inf)
    required = list(model.constraints.required)
    used = np.setdiff1d(start, required).astype(np.int64)
    free = np.setdiff1d(np.flatnonzero(model.allowed), start)
    target = demand @ meets(by_site[list(start)].sum(axis=0), need) * (1 - 1e-12)
    while True:
        chosen = [*required, *used]
        supply, spent = by_site[chosen].sum(axis=0), model.price[chosen].sum()
        swaps = _SWAPS_PER_SITE * len(by_site) if len(used) and len(free) else 0
        for draw, other in random.random((swaps, 2)).tolist():
            if expired():
                break
            leaving, joining = int(draw * len(used)), int(other * len(free))
            old, new = used[leaving], free[joining]
            after = supply + by_site[new] - by_site[old]
            cost = spent + model.price[new] - model.price[old]
            if cost <= model.constraints.spending_limit and demand @ meets(after, need) >= target:
                used[leaving], free[joining], supply, spent = new, old, after, cost
        yield as_placement([*required, *used])
