"""The least weighted error within a budget.

To tolerate an error is to leave the lighter pairs alone and split all others: a covering problem.
So the least error is found by bisection. A cover within the budget lowers the upper end; a proof
that there is none raises the bound to the lightest pair that the proof used.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from sensorproof.optimize.covering import CoveringModel, cover_within_limits
from sensorproof.optimize.discrimination.obstacles import inseparable_pairs
from sensorproof.optimize.discrimination.rows import PairRows
from sensorproof.optimize.method import Search
from sensorproof.scenarios.discrimination import DiscriminationScenario
from sensorproof.scenarios.discrimination.codes import code_labels
from sensorproof.scenarios.sites import Placement, as_placement

_BELOW = 1 - 1e-9
"""Errors within this factor of each other differ by rounding alone."""


class Bisection:
    """`options` go to `solve_cover`."""

    def __init__(self, rows: PairRows, search: Search, trace: bool = True, **options: Any) -> None:
        self._rows, self._search, self._trace = rows, search, trace
        scenario = rows.scenario
        self.best = cover_within_limits(rows.model(np.inf), search, rows.requirement, **options)
        self.error = scenario.weighted_error(self.best, rows.survive)
        stuck = inseparable_pairs(scenario, rows.survive, rows.pairs)
        self.bound = float(scenario.pair_errors(*stuck.T).max(initial=0))

    @property
    def settled(self) -> bool:
        return self.bound >= self.error * _BELOW

    def bisect(self, share: float, **options: Any) -> None:
        """Close in on the least error, giving each attempt that share of the time left."""
        tolerated = failed_at = self.bound
        while failed_at < self.error * _BELOW and not self._search.expired:
            seconds = self._search.remaining * share
            failed_at = max(
                failed_at, self._attempt(tolerated / _BELOW, seconds=seconds, **options)
            )
            tolerated = min(np.sqrt(failed_at * self.error), self.error * _BELOW**2)

    def descend(self, **options: Any) -> None:
        """Ask for the next smaller error, for as long as that succeeds."""
        while not self.settled and not self._search.expired:
            if self._attempt(self.error * _BELOW, **options):
                break

    def economise(self, **options: Any) -> None:
        """Reach the same error for less."""
        tolerated = self.error / _BELOW
        cover = self._rows.solve(
            self._rows.model(tolerated),
            tolerated,
            self._search,
            start=self.best,
            trace=False,
            **options,
        )
        self.best = cover.placement or self.best

    def _attempt(self, tolerated: float, **options: Any) -> float:
        """0 on success, else the least error that seems to be beyond the budget to remove."""
        rows, limits = self._rows, self._rows.scenario.constraints
        model = replace(rows.model(tolerated), constraints=replace(limits, budget=None))
        cover = rows.solve(
            model,
            tolerated,
            self._search,
            start=self.best,
            target=limits.budget,
            trace=False,
            **options,
        )
        lightest = 0.0
        if cover.placement is not None and cover.cost <= limits.spending_limit:
            self.best = cover.placement
            self.error = rows.scenario.weighted_error(self.best, rows.survive)
        else:
            errors = rows.errors
            lightest = float(errors[errors > tolerated].min(initial=self.error))
            if cover.bound > limits.spending_limit:
                self.bound = max(self.bound, lightest)
        if self._trace:
            self._search.record(self.error, self.bound)
        return lightest


def spend_the_rest(
    scenario: DiscriminationScenario, placement: Placement, search: Search
) -> Placement:
    """Use up the budget on the sensors that split the most weight of lookalikes for their cost.

    The largest error says nothing of the lighter pairs, and one more sensor never makes it larger.
    """
    model = CoveringModel.of(scenario, scenario.hearing[:0])
    weights, most = scenario.point_weights, scenario.constraints.max_sensors
    while not search.expired and (most is None or len(placement) < most):
        labels = code_labels(scenario.codes(placement))
        groups = sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
        heard = (groups @ scenario.hearing).tocoo()
        split = heard.data * (np.bincount(labels)[heard.row] - heard.data)
        mean_weight = np.bincount(labels, weights) / np.bincount(labels)
        gain = np.bincount(heard.col, split * mean_weight[heard.row], len(model.cost))
        affordable = model.cost + model.total(placement) <= scenario.constraints.spending_limit
        gain *= affordable & model.allowed & ~np.isin(model.site, scenario.site_rows(placement))
        if not gain.any():
            break
        placement = as_placement([*placement, np.argmax(gain / np.maximum(model.cost, 1e-100))])
    return placement
