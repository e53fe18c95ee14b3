"""The fewest sensors that pass every point's test: the shared covering search, and a proof.

No cover of n sensors exists if the best n leave their weakest point short of its need. That is a
maximin problem, which small fields settle far sooner than a general solver does.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from sensorproof.core.errors import InfeasibleError
from sensorproof.optimize.covering import (
    Cover,
    CoveringModel,
    cover_within_limits,
    greedy_cover,
    solve_cover,
)
from sensorproof.optimize.detection.maximin import Maximin
from sensorproof.optimize.detection.maximin.tree import MaximinTree, tree_suits
from sensorproof.optimize.detection.most_points import TINY_SITES, filled
from sensorproof.optimize.method import Search, Solution
from sensorproof.optimize.milp import Backend
from sensorproof.scenarios.sites import Placement

_PATIENCE = 30
"""Idle steps for each site, after which the local search gives way to the tree."""
_ADVICE_SECONDS = 8.0
"""For finding the count to ask for, once the given one is known to be too low."""
_JUST_SHORT = 1 - 1e-6
"""The weakest point's share of its need above which a design is checked as a cover."""


def fewest_sensors(
    model: CoveringModel, search: Search, requirement: str, backend: Backend | None
) -> Solution:
    """Of the designs with that few sensors, the cheapest that is found."""
    start = first_cover(model, search, requirement, backend)
    priced = np.ptp(model.price[model.allowed]) > 0 if model.allowed.any() else False
    cover = _fewest(model, search, start, search.remaining * (0.8 if priced else 1.0), backend)
    placement = start if cover.placement is None else cover.placement
    if priced:
        as_few = replace(model.constraints, max_sensors=len(placement))
        by_price = replace(model, cost=model.price, constraints=as_few)
        cheapest = solve_cover(
            by_price,
            search,
            start=placement,
            seconds=search.time_limit / 5,
            backend=backend or "highs",
            trace=False,
        )
        placement = cheapest.placement or placement
    return Solution(placement, cover.bound)


def first_cover(
    model: CoveringModel, search: Search, requirement: str, backend: Backend | None
) -> Placement:
    """Any cover within the limits, or an error that names the count or budget that would do."""
    limits = model.constraints
    unlimited = replace(
        model, constraints=replace(limits, min_sensors=0, max_sensors=None, budget=None)
    )
    start = greedy_cover(unlimited) or ()
    if limits.max_sensors is not None and len(start) > limits.max_sensors:
        most = limits.max_sensors
        cover = _fewest(unlimited, search, start, 0.7 * search.remaining, backend, enough=most)
        if cover.bound > most:
            key = "count" if limits.min_sensors else "max_sensors"
            least = (
                ", the least that will do"
                if cover.settled
                else f"; below {cover.bound:g} cannot do"
            )
            raise InfeasibleError(
                f"No design of {most} sensor{'s' * (most != 1)} {requirement}. "
                f"Raise {key} to {cover.cost:g}{least}."
            )
        start = cover.placement or start
    if len(start) < limits.min_sensors:
        start = filled(model, start)
    if model.feasible(start):
        return start
    return cover_within_limits(model, search, requirement, start=start, backend=backend or "highs")


def _fewest(
    model: CoveringModel,
    search: Search,
    start: Placement,
    seconds: float,
    backend: Backend | None,
    enough: int | None = None,
) -> Cover:
    """It stops at a cover of `enough` sensors, or soon after finding that there is none."""
    rows, sites = model.shares.shape
    dense = model.shares.nnz > rows * sites / 2
    if dense and not backend and tree_suits((rows, sites)):
        return _by_trees(model, search, start, seconds, enough)
    solve = partial(
        solve_cover, model, search, start=start, backend=backend or "highs", trace=enough is None
    )
    cover = solve(seconds=seconds, target=enough)
    if enough is not None and cover.bound > enough and not cover.settled:
        return _best_of(cover, solve(seconds=min(seconds / 4, _ADVICE_SECONDS)))
    return cover


def _by_trees(
    model: CoveringModel, search: Search, start: Placement, seconds: float, enough: int | None
) -> Cover:
    walk = partial(solve_cover, model, search, proof_share=0, trace=False)
    deadline, until = search.elapsed + seconds, search.elapsed + 0.8 * seconds

    def done() -> bool:
        return cover.settled or cover.cost <= (enough or 0)

    def stop() -> bool:
        return search.elapsed >= until

    worth_compiling = len(model.cost) > TINY_SITES
    cover = walk(
        start=start, seconds=0.3 * seconds, patience=_PATIENCE, local_search=worth_compiling
    )
    while not done() and not stop():
        if enough is None:
            search.record(cover.cost, cover.bound)
        elif cover.bound > enough:
            deadline = until = min(until, search.elapsed + _ADVICE_SECONDS)
        count = max(1, int(cover.bound))
        tree = MaximinTree(_of_count(model, count), _JUST_SHORT, passes=False)
        while tree.best is None and not tree.finished and not stop():
            tree.advance(50, stop)
        if tree.best is not None:
            if not model.feasible(tree.best):
                break  # short by less than the tree can tell
            cover = Cover(tree.best, count, count)
        elif tree.finished:
            cover = replace(cover, bound=count + 1)
    if done() or search.elapsed >= deadline:
        return cover
    rest = deadline - search.elapsed
    return _best_of(cover, walk(start=cover.placement, seconds=rest, patience=100 * _PATIENCE))


def _of_count(model: CoveringModel, count: int) -> Maximin:
    exactly = replace(model.constraints, min_sensors=count, max_sensors=count)
    limits = replace(model, shares=model.shares[:0], need=model.need[:0], constraints=exactly)
    return Maximin(model.shares[model.need > 0].toarray(), limits)


def _best_of(first: Cover, second: Cover) -> Cover:
    better = second if second.cost < first.cost else first
    return replace(better, bound=max(first.bound, second.bound))
