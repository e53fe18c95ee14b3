"""The branch and cut of Kim and Park, Section 4.

It is here as the paper's method, and not for speed.

The pattern gives the first design. The search is depth first, on the variable nearest to one half,
and a node inherits its ancestors' cuts. HiGHS solves the relaxations; Gomory and cover cuts come
from CBC's generators, near the root; GUB cover cuts are separated at every node.

Isomorphism pruning: once the subtree in which a set of sensors is chosen is done, no better design
holds that set or any image of it. A node that holds an image is pruned, and one that lacks a single
sensor of an image has that sensor ruled out.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sensorproof.core.arrays import Bools, Ints
from sensorproof.optimize.branching import BranchAndBound
from sensorproof.optimize.coverage.gub_covers import gub_cover_cuts
from sensorproof.optimize.coverage.pattern import first_design
from sensorproof.optimize.coverage.problem import CoverageMethod, CoverageProblem
from sensorproof.optimize.covering.symmetry import find_symmetries, useful_columns
from sensorproof.optimize.method import Search, Solution
from sensorproof.optimize.milp import (
    CutKind,
    Program,
    Relaxation,
    Rows,
    generate_cuts,
    solve_relaxation,
)
from sensorproof.scenarios.sites import Placement, as_placement

_ROOT_ROUNDS = 8
"""Of cuts at the root. Other nodes have one."""
_CUTS_A_ROUND = 20
"""The most of each kind."""
_GENERATOR_DEPTH = 2
"""CBC loads the program afresh for each call, which pays only near the root."""
_WHOLE = 1e-6
"""A value within this of 0 or 1 counts as whole."""


class BranchAndCut(CoverageMethod):
    """The paper's exact method, with each of its parts switchable."""

    gomory_cuts: bool = True
    """Add Gomory cuts."""
    cover_cuts: bool = True
    """Add knapsack cover cuts."""
    gub_cover_cuts: bool = True
    """Add cover cuts that use the limit of one sensor a site."""
    isomorphism_pruning: bool = True
    """Skip nodes that a symmetry of the problem turns into ones already searched."""

    def solve_problem(self, problem: CoverageProblem, search: Search) -> Solution:
        if not problem.accepts(first := first_design(problem)):
            first = problem.check_limits(search)
        return _CutTree(self, problem, search, first).solve()


@dataclass(frozen=True, eq=False)
class _CutNode:
    program: Program
    parent: Relaxation | None = None
    bound: float = 0.0
    depth: int = 0
    searched: tuple[Ints, ...] = ()
    """For each finished subtree, the images of its chosen sensors, one a row."""


class _CutTree:
    def __init__(
        self, method: BranchAndCut, problem: CoverageProblem, search: Search, first: Placement
    ) -> None:
        self.method, self.problem, self.search, self.best = method, problem, search, first
        self.model = problem.model
        self.symmetries = np.arange(len(self.model.cost))[None]
        if method.isomorphism_pruning:
            self.symmetries = find_symmetries(problem.intact, search.remaining / 10)
        self.cuts: Counter[str] = Counter(gomory=0, cover=0, gub_cover=0)
        self.details: dict[str, Any] = {
            "nodes": 0,
            "first_cost": self.cost,
            "lp_bound": None,
            "root_bound": None,
            "symmetries": len(self.symmetries),
            "pruned_by_symmetry": 0,
            "fixed_by_symmetry": 0,
        }

    @property
    def cost(self) -> float:
        return self.model.total(self.best)

    def solve(self) -> Solution:
        upper = useful_columns(self.problem.intact).astype(np.float64)
        root = _CutNode(replace(self.model.program(), upper=upper))
        tree = BranchAndBound(root, self._children, self._hopeless)

        def proved(bound: float) -> float:
            return min(self.cost, self.model.round_up(bound))

        tree.run(
            lambda: self.search.expired,
            report=lambda bound: self.search.record(self.cost, proved(bound)),
        )
        details = {**self.details, "cuts": dict(self.cuts)}
        return Solution(self.best, proved(tree.bound), details=details)

    def _hopeless(self, bound: float) -> bool:
        return self.model.round_up(bound) > self.model.just_below(self.cost)

    def _children(self, node: _CutNode) -> list[_CutNode]:
        """What is left to do of a node, the next last."""
        if (program := self._without_images(node)) is None:
            return []
        self.model = self.model.below(self.cost)
        if program.cost.max() > self.model.cost.max():
            program = replace(program, cost=self.model.cost)
        self.details["nodes"] += 1
        program, relaxed = self._cut(program, node)
        node = replace(node, program=program, bound=max(node.bound, relaxed.objective))
        if self._hopeless(node.bound):
            return []
        if relaxed.status != "optimal":
            return [replace(node, parent=None)]
        node = replace(node, parent=relaxed, depth=node.depth + 1)
        fractionality = np.minimum(relaxed.values, 1 - relaxed.values)
        if fractionality.max() < _WHOLE:
            placement = as_placement(np.flatnonzero(relaxed.values > 0.5))
            if not self.problem.accepts(placement):
                return [self._without(node, placement)]
            self.best = min(self.best, placement, key=self.model.total)
        # Even a whole solution ends a node only if the duals prove it the node's best.
        fixed = program.lower == program.upper
        if self._hopeless(node.bound) or fixed.all():
            return []
        column = np.lexsort((-program.cost, -fractionality.round(9), fixed))[0]
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[column], upper[column] = 1.0, 0.0
        searched = node.searched
        if len(self.symmetries) > 1:
            searched += (self.symmetries[:, np.flatnonzero(lower)],)
        return [
            replace(node, program=replace(program, upper=upper), searched=searched),
            replace(node, program=replace(program, lower=lower)),
        ]

    def _without(self, node: _CutNode, placement: Placement) -> _CutNode:
        """Cut off a relaxation's whole solution that is no design after all."""
        if not len(self.problem.short_points(placement)):
            # Over the budget, within the solver's tolerance.
            held = self.model.indicator(placement)[None]
            rows = [Rows(held, np.array([-np.inf]), np.array([len(placement) - 1.0]))]
        else:
            matrices = [self.problem.exclusions(placement)]
            if missing := self.problem.missing_rows(placement):
                matrices.append(missing[0])
            sides = [np.full(matrix.shape[0], 1 - _WHOLE) for matrix in matrices]
            rows = [Rows(m, s, s + np.inf) for m, s in zip(matrices, sides, strict=True)]
        return replace(node, program=node.program.with_rows(*rows))

    def _without_images(self, node: _CutNode) -> Program | None:
        chosen: Bools = node.program.lower > 0
        upper = node.program.upper.copy()
        for images in node.searched:
            lacking = ~chosen[images]
            counts = lacking.sum(axis=1)
            if not counts.all():
                self.details["pruned_by_symmetry"] += 1
                return None
            upper[images[lacking & (counts == 1)[:, None]]] = 0.0
        if not (fixed := int((upper < node.program.upper).sum())):
            return node.program
        self.details["fixed_by_symmetry"] += fixed
        return replace(node.program, upper=upper)

    def _cut(self, program: Program, node: _CutNode) -> tuple[Program, Relaxation]:
        relaxed = solve_relaxation(program, time_limit=self.search.remaining, start=node.parent)
        if root := node.depth == 0 and relaxed.status == "optimal":
            self.details["lp_bound"] = self.details["root_bound"] = relaxed.objective
        for _ in range(_ROOT_ROUNDS if root else 1):
            if relaxed.status != "optimal" or self._hopeless(relaxed.objective):
                break
            if self.search.expired or not (cuts := self._separate(program, relaxed, node.depth)):
                break
            tighter = program.with_rows(*cuts)
            again = solve_relaxation(tighter, time_limit=self.search.remaining, start=relaxed)
            if again.status == "unknown":
                break
            program, relaxed = tighter, again
            if root:
                self.details["root_bound"] = min(relaxed.objective, self.cost)
        return program, relaxed

    def _separate(self, program: Program, relaxed: Relaxation, depth: int) -> list[Rows]:
        found = {}
        generators: tuple[tuple[str, CutKind, bool], ...] = (
            ("gomory", "gomory", self.method.gomory_cuts),
            ("cover", "knapsack_cover", self.method.cover_cuts),
        )
        for name, kind, wanted in generators:
            if wanted and depth <= _GENERATOR_DEPTH and not self.search.expired:
                found[name] = generate_cuts(
                    program, [kind], time_limit=self.search.remaining, most=_CUTS_A_ROUND
                )
        if self.method.gub_cover_cuts:
            found["gub_cover"] = gub_cover_cuts(self.model, relaxed.values, _CUTS_A_ROUND)
        self.cuts.update({name: len(rows.lower) for name, rows in found.items()})
        return [rows for rows in found.values() if len(rows.lower)]
