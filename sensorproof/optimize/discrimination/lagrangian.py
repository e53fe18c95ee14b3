"""The Lagrangian heuristic of Chiu and Lin (2011), Section 5.

With x the candidates, S the paper's objective and h the number of sensors that split a pair:

    minimise S   subject to   1/S <= (1 + K h) / (weight * distance)   for each pair     (17)
                              every point is heard                                        (5)
                              the budget, and one radius a site                        (4, 7)

Dualising (17) and (5) leaves the paper's Subproblem 1, for S, and its Subproblem 2, for sites and
radii. The paper also has variables for who hears what and for their products, with a multiplier
for every pair and site. Here they are replaced by the linear functions of x that they equal,
which needs no such multipliers and loses nothing in the bound. Subproblem 2 is a knapsack, whose
greedy value is no bound when costs differ, so the bound takes its fractional value.

Without a budget, the budget is set just below the cheapest complete code so far.
"""

from collections import deque

import numpy as np
from pydantic import Field

from sensorproof.core import limits
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import SensorproofError
from sensorproof.optimize.covering import lagrangian_bound
from sensorproof.optimize.discrimination.adjust import Adjuster
from sensorproof.optimize.discrimination.id_code import thin_out
from sensorproof.optimize.discrimination.obstacles import require_possible, require_within_limits
from sensorproof.optimize.discrimination.rows import PairRows, counting_bound
from sensorproof.optimize.discrimination.threshold import Bisection
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.discrimination import DiscriminationScenario
from sensorproof.scenarios.discrimination.codes import splitters

_HISTORY = 5
"""How many of the latest subproblem solutions are remembered."""
_IMPROVEMENT_COUNTER = 40
"""Steps without a better bound, after which the step is halved."""
_MOST_POINTS = 3_000
"""Larger fields are refused."""
_MOST_CELLS = 50_000_000
"""Points times candidates, above which a field is refused."""


class PairRelaxation:
    """The multipliers, and the subgradient steps on them."""

    def __init__(self, rows: PairRows) -> None:
        self._scenario = scenario = rows.scenario
        pairs = rows.pairs[rows.errors > 0]
        self._split = splitters(scenario.hearing, pairs).astype(np.float64)
        self._errors = scenario.pair_errors(*pairs.T)
        heaviest = float(self._errors.max(initial=0))
        self._least = heaviest / (1 + scenario.paper_k * len(scenario.sites))
        # Each row of (17) is scaled by its error / K, so that it counts sensors as (5) does.
        self._on_pairs = np.full(len(pairs), self._least / max(len(pairs), 1))
        self._on_points = np.zeros(len(scenario.points))
        self._step_factor, self._idle = 2.0, 0
        self.bound = 0.0
        """On the paper's objective. It stays valid if the budget shrinks."""

    def step(self, budget: float, upper: float) -> Ints:
        """Solve the subproblems, move the multipliers, and return the candidates chosen."""
        scenario, k = self._scenario, self._scenario.paper_k
        pull = float(self._on_pairs @ self._errors) / k
        level = max(np.sqrt(pull), self._least, 1e-300)
        profit = self._on_pairs @ self._split + self._on_points @ scenario.hearing
        chosen, most_profit = _knapsack(scenario, profit, budget)
        value = (
            level + pull / level - self._on_pairs.sum() / k + self._on_points.sum() - most_profit
        )
        self._idle = 0 if value > self.bound else self._idle + 1
        self.bound = max(self.bound, float(value))
        if self._idle == _IMPROVEMENT_COUNTER:
            self._step_factor, self._idle = self._step_factor / 2, 0

        taken = np.bincount(chosen, minlength=len(profit))
        for_pairs = (self._errors / level - 1) / k - self._split @ taken
        for_points = 1.0 - scenario.hearing @ taken
        # An incomplete code scores about K times the bound: too far off to aim a step at.
        aim = min(upper, 2 * max(self.bound, level))
        length = for_pairs @ for_pairs + for_points @ for_points
        size = self._step_factor * max(aim - value, 0.0) / (length or 1.0)
        self._on_pairs = np.maximum(self._on_pairs + size * for_pairs, 0.0)
        self._on_points = np.maximum(self._on_points + size * for_points, 0.0)
        return chosen


def _knapsack(
    scenario: DiscriminationScenario, profit: Floats, budget: float
) -> tuple[Ints, float]:
    """Subproblem 2: the greedy choice, and an upper bound on the profit of any choice."""
    constraints, cost = scenario.constraints, scenario.sites.cost
    by_site = profit.reshape(len(cost), -1)
    best, required = by_site.max(axis=1), np.array(constraints.required, dtype=np.int64)
    free = np.delete(np.arange(len(cost)), [*required, *constraints.forbidden])
    free = free[np.argsort(-best[free] / np.maximum(cost[free], 1e-100), kind="stable")]
    room, spent = budget - cost[required].sum(), np.cumsum(cost[free])
    places = (len(cost) if constraints.max_sensors is None else constraints.max_sensors) - len(
        required
    )
    fit = int(np.searchsorted(spent, room, side="right"))
    fractional = best[free[:fit]].sum()
    if fit < len(free) and np.ptp(cost[free]) > 0:
        fractional += best[free[fit]] * (1 - (spent[fit] - room) / cost[free[fit]])
    by_count = np.sort(best[free])[::-1][:places].sum()
    sites = np.concatenate([required, free[: min(fit, places)]])
    chosen = sites * by_site.shape[1] + by_site[sites].argmax(axis=1)
    return chosen, float(best[required].sum() + min(fractional, by_count))


class DiscriminationLagrangian(Method[DiscriminationScenario]):
    """The paper's heuristic. `paper_bound` in the details bounds the paper's own objective."""

    iterations: int = Field(1500, ge=1)
    """The most subgradient steps."""

    def check(self, scenario: DiscriminationScenario) -> None:
        remedy = "Use the default method in place of lagrangian"
        limits.refuse_above(len(scenario.points), _MOST_POINTS, "points", remedy)
        cells = len(scenario.points) * len(scenario.candidates)
        limits.refuse_above(cells, _MOST_CELLS, "pairs of a point and a candidate", remedy)

    def solve(self, scenario: DiscriminationScenario, search: Search) -> Solution:
        rows = PairRows(scenario)
        require_possible(scenario, 0, rows.pairs)
        model, best = rows.model(), None
        if scenario.budgeted:
            # With greedy covers for company, this only proves errors out of the budget's reach.
            bisection = Bisection(rows, search, trace=False)
            best = bisection.best
            bisection.bisect(0.02, local_search=False, proof_share=0)
            bound = bisection.bound
        else:
            bound = max(lagrangian_bound(model, search.remaining / 10), counting_bound(scenario))
        score = np.inf if best is None else scenario.objective(best)
        budget = scenario.constraints.spending_limit
        relaxation, adjuster = PairRelaxation(rows), Adjuster(scenario, search)
        history: deque[Ints] = deque(maxlen=_HISTORY)
        upper = np.inf
        for _ in range(self.iterations):
            history.append(relaxation.step(budget, upper))
            found = adjuster.feasible_from(_drawn(scenario, history, search), budget)
            if found is not None and not scenario.budgeted:
                found = thin_out(scenario, search.random.permutation(found), search)
            if found is not None and (value := scenario.objective(found)) < score:
                best, score, upper = found, value, scenario.paper_objective(found)
                budget = budget if scenario.budgeted else model.just_below(score)
                search.record(score, bound)
            if search.expired or score <= bound:
                break
        if best is None:
            require_within_limits(scenario, search)
            raise SensorproofError(
                "The Lagrangian heuristic found no complete code. "
                "Raise time_limit or iterations, or use the default method."
            )
        if scenario.budgeted:  # a complete code need not use the whole budget
            best = thin_out(scenario, np.array(best), search) or best
        details = {"paper_bound": relaxation.bound} if scenario.budgeted else {}
        return Solution(best, bound, details=details)


def _drawn(scenario: DiscriminationScenario, history: deque[Ints], search: Search) -> list[int]:
    """Step 1: each site as it was in one of the last few answers to Subproblem 2."""
    site = scenario.candidates.site
    source = search.random.integers(len(history), size=len(scenario.sites))
    return [
        int(candidate)
        for number, chosen in enumerate(history)
        for candidate in chosen[source[site[chosen]] == number]
    ]
