"""Holds any method to a least separation, by branching on the sites that it may use.

The method solves without the separation. Of its sensors that are too close, some separated ones
k1 ... km are picked. A separated design either holds them all, and then none of their neighbours;
or there is a first ki that it lacks, and it holds no neighbour of those before. Each case only
forbids sites, so the method can solve it again, and the least of the cases' bounds is valid.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sensorproof.core.errors import InfeasibleError, SensorproofError
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.optimize.precision import closes_gap
from sensorproof.scenarios.base import Scenario

_CASE_SHARE = 0.2
"""Of the time left, for solving one case."""
_LEAST_SECONDS = 0.05
_LATE_CASES = 12
"""Are still tried for a first design when the time is up."""


def solve_separated(scenario: Scenario, method: Method[Any], search: Search) -> Solution:
    sign = -1.0 if method.goal(scenario).maximise else 1.0
    limits = scenario.constraints
    # Depth first. A case is its forbidden sites and a bound, turned so that lower is better.
    cases = [(frozenset(limits.forbidden) | _neighbours(scenario, limits.required), -np.inf)]
    best: Solution | None = None
    value, settled, late, root = np.inf, np.inf, 0, cases[0][0]
    while cases and (late := late + search.expired) <= (0 if best else _LATE_CASES):
        forbidden, bound = cases.pop()
        if best and closes_gap(value, bound):
            settled = min(settled, bound)
            continue
        free = replace(limits, separation=0.0, forbidden=tuple(sorted(forbidden)))
        case = replace(scenario, constraints=free)
        clock = Search(max(_CASE_SHARE * search.remaining, _LEAST_SECONDS), search.random)
        try:
            case.check_feasible()
            found = method.solve(case, clock) if len(case.allowed) else None
        except SensorproofError as error:
            if forbidden is root:
                raise
            settled = settled if isinstance(error, InfeasibleError) else min(settled, bound)
            continue
        if found is None:
            continue
        bound = bound if found.bound is None else max(bound, sign * found.bound)
        if pairs := scenario.close_pairs(scenario.site_rows(found.placement)):
            cases += [(own, bound) for own in _branches(scenario, forbidden, pairs)]
            continue
        settled = min(settled, bound)
        if (own := sign * method.objective(scenario, found.placement)) < value:
            best, value = found, own
            search.record(sign * value)
        if found.bound is None:
            break
    bound = min([settled, value, *(own for _, own in cases)])
    if best is None:
        raise _refusal(scenario, proved=bound == np.inf)
    return replace(best, bound=sign * bound if np.isfinite(bound) else None)


def _neighbours(scenario: Scenario, sites: tuple[int, ...]) -> frozenset[int]:
    return frozenset(scenario.too_close[list(sites)].indices.tolist())


def _branches(
    scenario: Scenario, forbidden: frozenset[int], pairs: list[tuple[int, int]]
) -> list[frozenset[int]]:
    """The case in which all the picked sensors stay comes last, and so is tried first."""
    crowded, clashes = np.unique(pairs, return_counts=True)
    branches = []
    for site in crowded[np.argsort(clashes, kind="stable")].tolist():
        if site not in forbidden:
            branches.append(forbidden | {site})
            forbidden |= _neighbours(scenario, (site,))
    return [*branches, forbidden]


def _refusal(scenario: Scenario, proved: bool) -> SensorproofError:
    apart = f"with its sensors {scenario.constraints.separation:g} {scenario.frame.unit} apart"
    if proved:
        return InfeasibleError(
            f"The method has no design {apart}. Lower min_separation, or add sites."
        )
    return SensorproofError(
        f"The time ran out before a design was found {apart}. "
        'Raise time_limit, lower min_separation, or use method = "best" or "cheapest".'
    )
