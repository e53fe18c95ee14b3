"""Predicts a mean to which each working sensor adds its own amount, such as the total signal."""

from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.method import Search
from sensorproof.optimize.milp import Program, constraint_rows, solve_program
from sensorproof.optimize.predictors.base import LossBound
from sensorproof.optimize.predictors.local import LocalPredictor
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import as_placement


@dataclass(frozen=True, eq=False, kw_only=True)
class AdditivePredictor(LocalPredictor):
    """The loss is minus the mean."""

    amounts: Floats
    """What each link adds, on average over its failures."""

    def score(self, count: int, lists: Ints, links: Ints, out: Floats) -> None:
        _score(count, lists, links, self.amounts, out)

    def bound(self, scenario: Scenario, clock: Search) -> LossBound | None:
        if not self.exact:
            return None
        weights = np.repeat(self.positions.weights, np.diff(self.index.row_starts))
        worth = np.bincount(self.index.candidate, weights * self.amounts, len(scenario.candidates))
        outcome = solve_program(
            Program(-worth, *constraint_rows(scenario)), time_limit=clock.remaining
        )
        found = None if outcome.values is None else as_placement(np.flatnonzero(outcome.values))
        return LossBound(outcome.bound, found)


@kernel
def _score(count: int, lists: Ints, links: Ints, amounts: Floats, out: Floats) -> None:
    for item in range(count):
        total = 0.0
        for entry in range(lists[item, 0], lists[item, 1]):
            total += amounts[links[entry]]
        out[item, 0], out[item, 1] = -total, 0.0
