"""The methods that solve the covering problem of `rows`: by search, and by MILP alone."""

from typing import Any

from pydantic import Field

from sensorproof.optimize.covering import cheapest_cover
from sensorproof.optimize.discrimination.obstacles import require_possible
from sensorproof.optimize.discrimination.rows import PairRows, counting_bound
from sensorproof.optimize.discrimination.threshold import Bisection, spend_the_rest
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.optimize.milp import Backend
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.discrimination import DiscriminationScenario
from sensorproof.scenarios.sites import Placement

_PROVABLE_CANDIDATES = 100
"""With more, a proof is unlikely, and the time is better spent on the search."""


class Surviving(Method[DiscriminationScenario]):
    """A method whose codes can be asked to outlast failures."""

    survive: int = Field(0, ge=0, le=1000)
    """The design keeps its promise after any this many sensors are known to have failed."""

    def goal(self, scenario: DiscriminationScenario) -> Goal:
        if self.survive and scenario.budgeted:
            return Goal(f"{scenario.goal.label} with {self.survive} down", scenario.goal.unit)
        return scenario.goal

    def objective(self, scenario: DiscriminationScenario, placement: Placement) -> float:
        if scenario.budgeted:
            return scenario.weighted_error(placement, self.survive)
        return scenario.cost(placement)

    def shortfalls(self, scenario: DiscriminationScenario, placement: Placement) -> list[str]:
        return scenario.shortfalls(placement, self.survive)

    def _cheapest(self, rows: PairRows, search: Search, **options: Any) -> Solution:
        options |= {"missing_rows": rows.missing, "known_bound": counting_bound(rows.scenario)}
        return cheapest_cover(rows.model(), search, rows.requirement, **options)


class WeightingSearch(Surviving):
    """Row-weighting local search, with a MILP for the bound. It proves small cases."""

    def solve(self, scenario: DiscriminationScenario, search: Search) -> Solution:
        rows = PairRows(scenario, self.survive)
        require_possible(scenario, self.survive, rows.pairs)
        proof_share = 0.9 if len(scenario.allowed) <= _PROVABLE_CANDIDATES else 0.2
        if not scenario.budgeted:
            where = scenario.sites.coordinates
            return self._cheapest(rows, search, proof_share=proof_share, coordinates=where)
        bisection = Bisection(rows, search)
        bisection.bisect(0.1, proof_share=0.2, patience=30, persist=False)
        bisection.descend(proof_share=proof_share, seconds=0.93 * search.remaining)
        bisection.economise(
            proof_share=0.5, patience=30, persist=False, seconds=search.remaining / 2
        )
        return Solution(spend_the_rest(scenario, bisection.best, search), bisection.bound)


class DiscriminationExact(Surviving):
    """Branch and bound, for small fields."""

    backend: Backend = "highs"
    """The MILP solver."""

    def solve(self, scenario: DiscriminationScenario, search: Search) -> Solution:
        rows = PairRows(scenario, self.survive)
        require_possible(scenario, self.survive, rows.pairs)
        options: dict[str, Any] = {"local_search": False, "backend": self.backend}
        if not scenario.budgeted:
            return self._cheapest(rows, search, **options)
        bisection = Bisection(rows, search, **options)
        bisection.bisect(0.25, **options)
        bisection.descend(**options)
        bisection.economise(seconds=search.remaining / 4, **options)
        return Solution(spend_the_rest(scenario, bisection.best, search), bisection.bound)
