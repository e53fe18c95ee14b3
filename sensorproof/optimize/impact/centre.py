"""The p-centre problem: the least impact of the worst event.

A design keeps every event within a limit exactly if it covers each one by a link within it. So the
limit is found by bisection over covering problems.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from sensorproof.core.errors import InputError
from sensorproof.optimize.covering import CoveringModel, solve_cover
from sensorproof.optimize.impact.interchange import Interchange
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.impact import ImpactScenario
from sensorproof.scenarios.sites import Placement, as_placement


class ImpactCentre(Method[ImpactScenario]):
    """The least impact of the worst event, for sensors that never fail; proved if time allows."""

    def goal(self, scenario: ImpactScenario) -> Goal:
        return Goal("impact of the worst event, with no failures", scenario.impact_unit)

    def objective(self, scenario: ImpactScenario, placement: Placement) -> float:
        impacts = scenario.without_failures.event_impacts(placement)
        return float(impacts[scenario.weights > 0].max())

    def check(self, scenario: ImpactScenario) -> None:
        if scenario.constraints.max_sensors is None and scenario.constraints.budget is None:
            raise InputError(
                "the method 'centre' needs to know how many sensors to place",
                remedy="Give the scenario max_sensors or a budget",
            )

    def warnings(self, scenario: ImpactScenario) -> list[str]:
        advice = 'it takes no sensor to fail. `best` with metric = "worst_impact" allows for that.'
        return [advice] * bool(scenario.sites.p_fail.any())

    def solve(self, scenario: ImpactScenario, search: Search) -> Solution:
        swaps = Interchange(scenario.without_failures)
        swaps.descend(search)
        best, limits = swaps.placement, np.union1d(scenario.link_impact, scenario.undetected)

        def rank(placement: Placement) -> int:
            return int(np.searchsorted(limits, self.objective(scenario, placement)))

        proved = low = rank(as_placement(scenario.allowed))
        while low < (high := rank(best)) and not search.expired:
            search.record(limits[high], limits[proved])
            model, most = _covering(scenario, limits[middle := (low + high) // 2])
            seconds = search.remaining / (1 if low == proved == high - 1 else 3)
            cover = solve_cover(model, search, seconds=seconds, target=most, trace=False)
            if cover.placement is not None and not scenario.violations(cover.placement):
                best = cover.placement
            else:
                low, proved = middle + 1, middle + 1 if cover.bound > most else proved
        return Solution(best, float(limits[proved]))


def _covering(scenario: ImpactScenario, limit: float) -> tuple[CoveringModel, float]:
    """With the budget, or else the count, as what is minimised; and the most that it may be."""
    near, own = scenario.link_impact <= limit, scenario.constraints
    entries = np.ones(near.sum()), (scenario.link_event[near], scenario.link_site[near])
    matrix = sparse.csr_array(entries, shape=(len(scenario.points), len(scenario.sites)))
    need = ((scenario.undetected > limit) & (scenario.weights > 0)).astype(np.float64)
    model = CoveringModel.of(scenario, matrix, need)
    if own.budget is not None:
        return replace(model, constraints=replace(own, budget=None)), own.spending_limit
    return replace(model.without_limits(), cost=np.ones(matrix.shape[1])), own.max_sensors or 0
