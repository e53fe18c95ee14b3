"""The default method: a good design first, then whichever proof suits the problem's shape.

- Short ranges, so that few points are part decided at any time: the sweep.
- Few sensors in the design: the tree.
- Anything else, or what those leave open: the shared local search and the MILP solver.
"""

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Ints
from sensorproof.optimize.coverage.pattern import first_design
from sensorproof.optimize.coverage.problem import CoverageMethod, CoverageProblem
from sensorproof.optimize.coverage.sweep import sweep, sweep_order
from sensorproof.optimize.coverage.tighten import tightened
from sensorproof.optimize.coverage.tree import ResidualTree
from sensorproof.optimize.covering import Cover, solve_cover
from sensorproof.optimize.covering.symmetry import find_symmetries
from sensorproof.optimize.method import Search, Solution
from sensorproof.scenarios.sites import Placement

_TINY_COLUMNS = 30
"""The MILP solver is done with these before a kernel could be compiled."""
_SWEEP_ROWS = 40
"""The most rows that may be part decided at once in a sweep."""
_SWEEP_SUCCESSORS = (4_000, 40_000, 600_000)
"""States made at one site, in each of the ever wider sweeps."""
_SWEEP_TRAIL = 60_000_000
"""States in all steps together. Each takes 4 bytes."""
_TREE_SENSORS = 16
"""The largest design for which the tree is quicker than the MILP solver."""
_TREE_CELLS = 400_000
"""The most rows times candidates in the tree's dense matrix."""
_PATIENCE = 30
"""Idle steps for each candidate, after which the local search gives way to the tree."""


class CoverageAuto(CoverageMethod):
    """Finds a cheap design quickly, and proves it the cheapest if time allows."""

    def solve_problem(self, problem: CoverageProblem, search: Search) -> Solution:
        run = _Stages(problem, search)
        for stage in (run.sweep, run.walk, run.branch, run.finish):
            stage()
            if run.best.settled or search.expired:
                break
        assert run.best.placement is not None
        return Solution(run.best.placement, run.best.bound, details=run.details)


class _Stages:
    def __init__(self, problem: CoverageProblem, search: Search) -> None:
        self.problem, self.search = problem, search
        self.model = problem.model
        self.best = Cover(None, np.inf, 0.0)
        self.details: dict[str, int] = {}
        first = first_design(problem)
        self.offer(first if problem.accepts(first) else problem.check_limits(search))
        self.model = tightened(self.model, search.remaining / 20)

    def offer(self, placement: Placement | None, bound: float = 0.0) -> float:
        """Take a design if it is valid and cheaper, and a bound. Returns the least cost so far."""
        kept, cost = self.best.placement, self.best.cost
        cheaper = placement is not None and self.model.total(placement) < cost
        if placement is not None and cheaper and self.problem.accepts(placement):
            kept, cost = placement, self.model.total(placement)
        bound = max(self.best.bound, self.model.round_up(bound))
        self.best = Cover(kept, cost, min(bound, cost))
        self.search.record(cost, self.best.bound)
        self.model = self.model.below(cost)
        return cost

    def sweep(self) -> None:
        if not self.problem.scenario.sites.located:
            return
        if self.problem.survive or self.model.shares.nnz > _SWEEP_ROWS * len(self.model.cost):
            return
        order, width = sweep_order(self.model, self.problem.scenario.sites.coordinates)
        if width <= _SWEEP_ROWS and self.search.remaining > 1 + len(order) / 2000:
            self._sweep(order)

    def _sweep(self, order: Ints) -> None:
        from scipy.optimize import linprog

        rows, sites = self.model.obligations, self.model.by_site
        unit = self.model.cost.max() or 1.0
        relaxed = linprog(
            self.model.cost / unit,
            sparse.vstack([-rows, sites]),
            np.concatenate([-np.ones(rows.shape[0]), np.ones(sites.shape[0])]),
            options={"time_limit": self.search.remaining / 4},
        )
        if not relaxed.success:
            return
        prices = unit * np.maximum(-relaxed.ineqlin.marginals[: rows.shape[0]], 0.0)
        stop = self.search.elapsed + 0.7 * self.search.remaining
        for successors in _SWEEP_SUCCESSORS:
            states = successors // (len(self.problem.scenario.offers) + 1)
            if self.best.settled or states * len(order) > _SWEEP_TRAIL:
                return
            limit = self.model.just_below(self.best.cost)
            found = sweep(
                self.model, order, prices, limit, states, lambda: self.search.elapsed > stop
            )
            self.offer(found.placement, found.bound)
            self.details["sweep_states"] = states
            if self._suits_tree and self._few_sensors:
                return

    @property
    def _suits_tree(self) -> bool:
        rows = len(self.model.need) * (1 + self.problem.survive)
        return _TINY_COLUMNS < len(self.model.cost) <= _TREE_CELLS / rows

    @property
    def _few_sensors(self) -> bool:
        return len(self.best.placement or ()) <= _TREE_SENSORS

    def walk(self) -> None:
        if self._suits_tree:
            self._cover(proof_share=0, patience=_PATIENCE, seconds=self.search.remaining / 2)

    def branch(self) -> None:
        if not (self._suits_tree and self._few_sensors):
            return
        stop = self.search.elapsed + 0.7 * self.search.remaining
        survive = self.problem.survive
        model = self.problem.intact if survive else self.model
        symmetries = find_symmetries(model, self.search.remaining / 20)
        tree = ResidualTree(
            model, self.best.cost, self.offer, lambda: self.search.elapsed > stop, survive
        )
        self.offer(None, tree.search(symmetries))
        self.details |= {"nodes": tree.nodes, "symmetries": len(symmetries)}

    def finish(self) -> None:
        if "nodes" in self.details:
            # The solver would not finish, in the time left, what the tree could not.
            self._cover(proof_share=0, patience=10**9)
        else:
            self._cover(proof_share=0.8)

    def _cover(self, proof_share: float, patience: int = 300, seconds: float = np.inf) -> None:
        trace, recorded = self.search.trace, len(self.search.trace)
        sites = self.problem.scenario.sites
        cover = solve_cover(
            self.model,
            self.search,
            start=self.best.placement,
            seconds=seconds,
            missing_rows=self.problem.missing_rows,
            proof_share=proof_share,
            patience=patience,
            coordinates=sites.coordinates if sites.located else None,
        )
        # The driver starts its trace from nothing, unaware of the earlier stages.
        trace[recorded:] = [
            (at, cost, max(bound or 0.0, self.best.bound))
            for at, cost, bound in trace[recorded:]
            if cost is not None
        ]
        self.offer(cover.placement, cover.bound)
