"""A baseline for every kind: sensors placed by chance."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from sensorproof.core.errors import InputError, SensorproofError
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Placement, as_placement


class RandomDesign(Method[Scenario]):
    """As many sensors as the count and the budget allow. It promises nothing else."""

    keeps_separation: ClassVar[bool] = True

    count: int | None = Field(None, ge=0)
    """At most this many."""

    def check(self, scenario: Scenario) -> None:
        limits = scenario.constraints
        if self.count is None and limits.max_sensors is None and limits.budget is None:
            raise InputError(
                "a random design needs to know how many sensors to place",
                remedy="Give it a count, or give the scenario max_sensors or a budget",
            )

    def solve(self, scenario: Scenario, search: Search) -> Solution:
        limits, candidates = scenario.constraints, scenario.candidates
        counts = [count for count in (self.count, limits.max_sensors) if count is not None]
        most = max(min(counts, default=len(scenario.sites)), limits.min_sensors)
        cheapest = np.full(len(scenario.sites), np.inf)
        np.minimum.at(
            cheapest, candidates.site[scenario.allowed], candidates.cost[scenario.allowed]
        )
        owed = set(limits.required)
        shuffled = search.random.permutation(scenario.allowed).tolist()
        chosen: list[int] = []
        spent = 0.0
        for candidate in sorted(shuffled, key=lambda index: candidates.site[index] not in owed):
            site = int(candidates.site[candidate])
            if np.isinf(cheapest[site]) or (len(chosen) >= most and site not in owed):
                continue
            # Enough must be left for the required sites, and to reach the least count.
            others = [row for row in owed if row != site]
            reserve = cheapest[others].sum()
            if (short := limits.min_sensors - len(chosen) - 1 - len(others)) > 0:
                reserve += np.sort(np.delete(cheapest, [site, *others]))[:short].sum()
            if spent + candidates.cost[candidate] + reserve <= limits.spending_limit:
                chosen.append(candidate)
                spent += candidates.cost[candidate]
                cheapest[site] = np.inf
                if limits.separation:
                    cheapest[scenario.too_close[[site]].indices] = np.inf
                owed.discard(site)
        if len(chosen) < limits.min_sensors:
            raise SensorproofError(
                f"Only {len(chosen)} sensors placed by chance fit min_separation. Lower it."
            )
        placement = as_placement(chosen)
        return Solution(placement, notes=tuple(scenario.shortfalls(placement)))

    def shortfalls(self, scenario: Scenario, placement: Placement) -> list[str]:
        return []
