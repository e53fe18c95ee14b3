"""A cover as a method's answer, or an error that names the count or the budget that would do.

`requirement` completes "No design ...", and `options` go to `solve_cover`. Explain
`model.unreachable()` in the kind's own words before calling these.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sensorproof.core.errors import InfeasibleError, SensorproofError
from sensorproof.optimize.covering.driver import solve_cover
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.covering.stages import Cover
from sensorproof.optimize.method import Search, Solution
from sensorproof.scenarios.sites import Placement


def cheapest_cover(
    model: CoveringModel, search: Search, requirement: str = "meets the requirement", **options: Any
) -> Solution:
    """The cheapest cover found, with its bound."""
    limits = model.constraints
    if limits.budget is not None or limits.max_sensors is not None:
        first = cover_within_limits(model, search, requirement, **options)
        given = options.get("start")
        if given is None or not model.feasible(given) or model.total(first) < model.total(given):
            options["start"] = first
    cover = solve_cover(model, search, **options)
    if cover.placement is None:
        raise _refusal(requirement, cover, np.inf, counting=False)
    return Solution(cover.placement, cover.bound)


def cover_within_limits(
    model: CoveringModel, search: Search, requirement: str = "meets the requirement", **options: Any
) -> Placement:
    """Any cover within the count and the budget, as soon as one is found.

    Each limit is lifted and minimised in turn, so that a failure knows the figure to report.
    """
    limits = model.constraints
    by_count = replace(model.without_limits(), cost=np.ones(len(model.cost)))
    by_price = replace(model, cost=model.price, constraints=replace(limits, budget=None))
    stages = [(by_count, limits.max_sensors), (by_price, limits.budget)]
    placement: Placement | None = options.get("start")
    options |= {"trace": False, "known_bound": 0.0}
    for relaxed, limit in [stage for stage in stages if stage[1] is not None] or [(model, 1e300)]:
        assert limit is not None
        cover = solve_cover(relaxed, search, **{**options, "start": placement, "target": limit})
        if cover.cost > limit * (1 + 1e-9):
            if not cover.settled and cover.bound > limit:
                briefly = {
                    "start": cover.placement,
                    "seconds": search.remaining / 4,
                    "target": None,
                }
                better = solve_cover(relaxed, search, **{**options, **briefly})
                cover = replace(better, bound=max(better.bound, cover.bound))
            raise _refusal(requirement, cover, limit, counting=relaxed is by_count)
        placement = cover.placement
    assert placement is not None
    return placement


def _refusal(requirement: str, cover: Cover, limit: float, counting: bool) -> SensorproofError:
    if np.isinf(cover.bound):
        return InfeasibleError(
            f"No design {requirement} with one sensor on a site. Add sites, or other ranges."
        )
    proved = cover.bound > limit * (1 + 1e-9)
    most = f"{limit:.10g}"
    within = f" with at most {most} sensors" if counting else f" within a budget of {most}"
    if cover.placement is None:
        within = within if proved else ""
        remedy = f"At least {cover.bound:.10g} would be needed" if proved else ""
    else:
        remedy = (
            f"Allow {cover.cost:g} sensors"
            if counting
            else f"Raise the budget to {cover.cost:.10g}"
        )
        if cover.settled:
            remedy += ", the least that will do"
        elif proved:
            remedy += f"; less than {cover.bound:.10g} cannot do"
    if proved:
        return InfeasibleError(f"No design {requirement}{within}. {remedy}.")
    return SensorproofError(
        f"The time ran out before a design was found that {requirement}{within}. "
        + (f"{remedy}, or raise time_limit." if remedy else "Raise time_limit.")
    )
