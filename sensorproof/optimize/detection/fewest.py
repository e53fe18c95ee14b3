"""The fewest sensors that pass every point's test: the shared covering search, and a proof.

No cover of n sensors exists if the best n leave their weakest point short of its need. That is a
maximin problem, which small fields settle far sooner than a general solver does.
"""

from dataclasses import replace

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
from sensorproof.optimize.detection.maximin.tree import Tree, tree_suits
from sensorproof.optimize.detection.most_points import filled
from sensorproof.optimize.method import Search, Solution
from sensorproof.optimize.milp import Backend
from sensorproof.scenarios.sites import Placement

_PATIENCE = 30
_JUST_SHORT = 1 - 1e-6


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
    """It stops early at a cover of `enough` sensors."""
    trace, deadline = enough is None, search.elapsed + seconds
    if backend or not tree_suits(model.shares.shape, seconds):
        cover = solve_cover(
            model,
            search,
            start=start,
            seconds=seconds,
            target=enough,
            backend=backend or "highs",
            trace=trace,
        )
        if enough is None or cover.settled or cover.cost <= enough:
            return cover
        # Too few are allowed, or may be: spend a little on the number to ask for instead.
        briefly = min(deadline - search.elapsed, seconds / 4)
        return _best_of(
            cover, solve_cover(model, search, start=start, seconds=briefly, trace=False)
        )

    def walk(start: Placement | None, share: float, patience: int) -> Cover:
        return solve_cover(
            model,
            search,
            start=start,
            seconds=share * (deadline - search.elapsed),
            proof_share=0,
            patience=patience,
            trace=False,
        )

    def done() -> bool:
        return cover.settled or cover.cost <= (enough or 0)

    cover = walk(start, 0.3, _PATIENCE)
    until = search.elapsed + 0.7 * (deadline - search.elapsed)
    while not done() and search.elapsed < until:
        if trace:
            search.record(cover.cost, cover.bound)
        count = max(1, int(cover.bound))
        tree = Tree(_of_count(model, count), _JUST_SHORT, passes=False)
        while tree.best is None and not tree.finished and search.elapsed < until:
            tree.advance(50, lambda: search.elapsed >= until)
        if tree.best is not None:
            if not model.feasible(tree.best):
                break  # short by less than the tree can tell
            cover = Cover(tree.best, count, count)
        elif tree.finished:
            cover = replace(cover, bound=count + 1)
    return cover if done() else _best_of(cover, walk(cover.placement, 1.0, 10**6))


def _of_count(model: CoveringModel, count: int) -> Maximin:
    exactly = replace(model.constraints, min_sensors=count, max_sensors=count)
    limits = replace(model, shares=model.shares[:0], need=model.need[:0], constraints=exactly)
    return Maximin(model.shares[model.need > 0].toarray(), limits)


def _best_of(first: Cover, second: Cover) -> Cover:
    better = second if second.cost < first.cost else first
    return replace(better, bound=max(first.bound, second.bound))
