"""Plans a search's effort on its predictors, and shares it out among the workers."""

import uuid
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sensorproof.execution.search_runs import results_in_order
from sensorproof.execution.workers.base import Job, Workers
from sensorproof.optimize.metric_search.annealing import Schedule
from sensorproof.optimize.metric_search.chains import AnnealingChain, anneal_chain, enumerate_share
from sensorproof.optimize.metric_search.choices import Choices
from sensorproof.optimize.metric_search.objective import Objective
from sensorproof.optimize.metric_search.shortlist import Scored, Shortlist
from sensorproof.optimize.predictors.base import Predictor
from sensorproof.scenarios.sites import Placement

_CHAINS = 4
_CHANGES, _CHANGES_PER_SENSOR, _CHANGES_PER_PLACEMENT = 2000, 1500, 2
"""A chain's full effort: so many and more for each sensor, unless placements are fewer."""
_SLACK = 1.5
"""A plan is followed if it should take no more than its time over this."""
_WORTH_WORKERS = 3.0
"""Seconds of planned work."""


class Explorer:
    """Where the planned effort fits the time, the same chains run on any number of workers. Where
    it does not, each worker runs one chain for as long as there is time."""

    def __init__(self, choices: Choices, workers: Workers, random: np.random.Generator) -> None:
        self.choices, self._workers, self._random = choices, workers, random
        self.hurried = False
        """Whether the clock has decided anything, so that another run may differ."""
        self._placements = choices.count_placements()
        self._sent: tuple[list[Predictor], str, Any] | None = None

    def can_enumerate(self, objective: Objective, seconds: float) -> bool:
        """Where it would prove nothing, only if annealing would be no quicker."""
        annealing = _CHAINS * (_CHANGES + _CHANGES_PER_SENSOR * self.choices.most_sensors)
        if self._placements > annealing and not all(own.exact for own in objective.predictors):
            return False
        work = objective.work(self.choices.most_sensors)
        return self._placements * work * 1e-6 * _SLACK <= seconds

    def enumerate(
        self, objective: Objective, cost_first: bool, seconds: float
    ) -> tuple[list[Scored], bool]:
        """The best placements, and whether every one was scored."""
        if self._placements * objective.work(self.choices.most_sensors) * 1e-6 > _WORTH_WORKERS:
            self._workers.engage()
        of = self._workers.count
        shares = [(cost_first, seconds, share, of) for share in range(of)]
        found, cut = self._run(enumerate_share, objective, shares)
        return Shortlist(cost_first, (entry for own in found for entry in own)).entries, not cut

    def anneal(
        self,
        objective: Objective,
        starts: Sequence[Placement],
        seconds: float,
        temperature: float,
        effort: float = 1.0,
        shrink: bool = False,
    ) -> list[Scored]:
        """Each chain's best placement, the best first. Chains take the `starts` in turn."""
        sensors = max(map(len, starts)) or min(self.choices.most_sensors, 20 if shrink else 10**9)
        changes, planned = self._plan(objective, sensors, effort)
        count = _CHAINS
        if planned * count * _SLACK > seconds:
            self.hurried, count = True, self._workers.count
            changes *= _CHAINS
        if min(planned * _CHAINS, seconds) > _WORTH_WORKERS:
            self._workers.engage()
        # A planned chain may take longer than its share, where chains have to wait their turn.
        schedule = Schedule(
            changes, seconds / -(-count // self._workers.count), temperature, shrink
        )
        limits = self.choices.constraints
        chains = [
            (
                AnnealingChain(
                    starts[n % len(starts)], seed, schedule, limits.budget, limits.max_sensors
                ),
            )
            for n, seed in enumerate(self._seeds(count))
        ]
        found, _ = self._run(anneal_chain, objective, chains)
        return Shortlist(shrink, (own[0] for own in found if own)).entries

    def refit(
        self,
        objective: Objective,
        start: Placement,
        budgets: Sequence[float | None],
        seconds: float,
        temperature: float,
        effort: float,
        shrink: bool = False,
    ) -> list[Scored | None]:
        """For each budget, a good placement near `start`, whatever the scenario's own limits."""
        changes, _ = self._plan(objective, len(start), effort)
        each = seconds / -(-len(budgets) // self._workers.count)
        schedule = Schedule(changes, each, temperature, shrink)
        chains = [
            (AnnealingChain(start, seed, schedule, budget, None),)
            for budget, seed in zip(budgets, self._seeds(len(budgets)), strict=True)
        ]
        return [own[0] if own else None for own in self._run(anneal_chain, objective, chains)[0]]

    def _plan(self, objective: Objective, sensors: int, effort: float) -> tuple[int, float]:
        """One chain's changes, and the seconds that they should take."""
        full = _CHANGES + _CHANGES_PER_SENSOR * sensors
        changes = int(min(effort * full, _CHANGES_PER_PLACEMENT * self._placements + 100))
        return changes, changes * objective.work(sensors) * 1e-6

    def _seeds(self, count: int) -> list[int]:
        first = int(self._random.integers(2**62))
        return list(range(first, first + count))

    def _run(
        self, function: Callable[..., Any], objective: Objective, tasks: Sequence[tuple[Any, ...]]
    ) -> tuple[list[list[Scored]], bool]:
        if not self._sent or self._sent[0] != objective.predictors:
            self._sent = objective.predictors, uuid.uuid4().hex, (objective, self.choices)
        _, key, shared = self._sent
        jobs = [Job(function, key, shared, (objective.tuning, *task)) for task in tasks]
        found, cut = zip(*results_in_order(self._workers, jobs), strict=True)
        self.hurried |= any(cut)
        return list(found), any(cut)
