"""The least expected mean impact: swaps for a design, and Benders' decomposition for a proof."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats
from sensorproof.optimize.impact.cuts import ImpactCuts
from sensorproof.optimize.impact.interchange import Interchange
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.optimize.milp import (
    Program,
    Relaxation,
    Rows,
    constraint_rows,
    solve_program,
    solve_relaxation,
)
from sensorproof.optimize.precision import SEARCH_GAP, closes_gap
from sensorproof.scenarios.impact import ImpactScenario
from sensorproof.scenarios.sites import as_placement

_FIRST_PATIENCE, _PATIENCE = 10, 150
"""Shakes without a gain, before the bound is sought and before the MILP solver is."""
_STALLED = 1e-6
"""A round of cuts that raises the bound by a smaller share is the last."""
_MOST_ENTRIES = 5_000_000


class ImpactExact(Method[ImpactScenario]):
    """The least expected mean impact within the count and the budget, proved if time allows."""

    keeps_separation: ClassVar[bool] = True

    def solve(self, scenario: ImpactScenario, search: Search) -> Solution:
        run = _ImpactSearch(scenario, search)
        run.improve(_FIRST_PATIENCE, 0.05)
        if not run.done:
            master = _Master(run)
            master.relax(0.4)
            run.improve(_PATIENCE, 0.15)
            master.branch(0.8)
            run.improve(np.inf, 1.0)
        limits = scenario.constraints
        free = limits.max_sensors is None and limits.budget is None
        note = "No count or budget limits it, so it has every sensor that helps."
        return Solution(run.best, run.bound, notes=(note,) * free)


class _ImpactSearch:
    def __init__(self, scenario: ImpactScenario, search: Search) -> None:
        self.scenario, self.search = scenario, search
        self.bound = scenario.objective(as_placement(scenario.allowed))
        self.swaps = Interchange(scenario)
        self.best, self.value = self.swaps.placement, np.inf
        self.descend()

    @property
    def done(self) -> bool:
        return closes_gap(self.value, self.bound) or self.search.expired

    def offer(self) -> bool:
        """Whether the design that `swaps` holds is the best so far."""
        placement = self.swaps.placement
        if placement == self.best and np.isfinite(self.value):
            return False
        if (value := self.scenario.objective(placement)) >= self.value:
            return False
        self.best, self.value = placement, value
        self.raise_bound(self.swaps.bound)
        return True

    def descend(self) -> bool:
        self.swaps.descend(self.search)
        return self.offer()

    def raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.value)
        self.search.record(self.value, self.bound)

    def improve(self, patience: float, share: float) -> None:
        stop, idle = self.search.remaining * (1 - share), 0
        while idle < patience and not self.done and self.search.remaining > stop:
            if self.swaps.value > self.value * (1 + SEARCH_GAP):
                self.swaps.move_to(self.best)
            self.swaps.shake(self.search.random)
            idle = 0 if self.descend() else idle + 1


class _Master:
    """Chooses sites, knowing each event's impact only through the cuts so far."""

    def __init__(self, run: _ImpactSearch) -> None:
        self._run, self._sites = run, len(run.scenario.sites)
        self._cuts = cuts = ImpactCuts(run.scenario, run.value)
        binary = np.arange(self._sites + len(cuts.weights)) < self._sites
        self._program = Program(
            np.append(np.zeros(self._sites), cuts.weights),
            sparse.csr_array((0, len(binary))),
            upper=np.where(binary, 1, np.inf),
            integer=binary,
        ).with_rows(constraint_rows(run.scenario))
        self._relaxed: Relaxation | None = None
        self._cut_at_best()

    def _add(self, *rows: Rows) -> bool:
        if added := [own for own in rows if len(own.lower)]:
            self._program = self._program.with_rows(*added)
        return bool(added)

    def _cut_at_best(self) -> None:
        self._add(self._cuts.at(np.isin(np.arange(self._sites), self._run.best).astype(np.float64)))

    def _split(self, values: Floats) -> tuple[Floats, Floats]:
        return values[: self._sites].clip(0, 1), values[self._sites :]

    def _seconds(self, stop: float) -> float:
        """That are left for solving."""
        large = self._program.matrix.nnz > _MOST_ENTRIES
        return 0.0 if self._run.done or large else max(self._run.search.remaining - stop, 0.0)

    def relax(self, share: float) -> None:
        run, stop = self._run, self._run.search.remaining * (1 - share)
        centre = np.full(self._sites, len(run.best) / self._sites)
        self._add(self._cuts.at(centre))
        while seconds := self._seconds(stop):
            earlier = self._relaxed
            relaxed = solve_relaxation(self._program, time_limit=seconds, start=earlier)
            if relaxed.status != "optimal":
                break
            self._relaxed = relaxed
            run.raise_bound(relaxed.objective / self._cuts.scale)
            x, impacts = self._split(relaxed.values)
            stalled = earlier and relaxed.objective <= earlier.objective * (1 + _STALLED)
            if not self._add(self._cuts.at(x, impacts)) or (stalled and self._cuts.uneven):
                break
        if self._relaxed and not run.done:
            run.swaps.fill(self._split(self._relaxed.values)[0])
            run.descend()

    def branch(self, share: float) -> None:
        run, stop = self._run, self._run.search.remaining * (1 - share)
        if not run.done:
            self._cut_at_best()
        while seconds := self._seconds(stop):
            cutoff = run.value * (1 - 2 * SEARCH_GAP) * self._cuts.scale
            outcome = solve_program(self._narrowed(cutoff), time_limit=seconds, cutoff=cutoff)
            run.raise_bound(outcome.bound / self._cuts.scale)
            if outcome.values is None:
                return
            x, impacts = self._split(outcome.values)
            x = x.round()
            if not run.scenario.violations(placement := as_placement(np.flatnonzero(x))):
                run.swaps.move_to(placement)
                run.offer()
                run.descend()
            kinds = (False, True) if self._cuts.uneven else (False,)
            if not self._add(*(self._cuts.at(x, impacts, from_design) for from_design in kinds)):
                return

    def _narrowed(self, cutoff: float) -> Program:
        """With the sites settled whose reduced cost alone would take a design past the cutoff."""
        if not (relaxed := self._relaxed):
            return self._program
        room, binary = cutoff * (1 + 1e-6) - relaxed.objective, self._program.integer
        lower = np.where(binary & (-relaxed.reduced_costs > room), 1.0, 0.0)
        upper = np.where(binary & (relaxed.reduced_costs > room), 0.0, self._program.upper)
        return replace(self._program, lower=lower, upper=upper)
