"""Solves programs without trusting the solver: its vectors are checked, its clock is enforced."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from sensorproof.core.arrays import Floats
from sensorproof.optimize.milp import cbc, highs, process
from sensorproof.optimize.milp.program import (
    TOLERANCE,
    Backend,
    CutKind,
    Outcome,
    Program,
    Relaxation,
    Request,
    Rows,
)

Progress = Callable[[float, float], None]

_BACKENDS = {"highs": highs.solve, "cbc": cbc.solve}
_STRICT_TOLERANCE = 1e-9


def _clock(time_limit: float) -> tuple[float, float]:
    """When the solver should stop by itself, and when it is stopped."""
    seconds = min(max(time_limit, 0.0), 1e9)
    deadline = time.monotonic() + seconds
    return deadline, deadline + 0.05 * seconds + 1.2


def _contradicts_itself(program: Program) -> bool:
    """Solvers may drop an empty row, even one that cannot hold."""
    empty = np.diff(program.matrix.indptr) == 0
    return bool(
        (np.maximum(program.row_lower, -program.row_upper)[empty] > TOLERANCE).any()
        or (program.row_lower > program.row_upper + TOLERANCE).any()
        or (program.lower > program.upper + TOLERANCE).any()
    )


def _cost_scale(cost: Floats) -> float:
    """A power of two that brings costs to where solvers' absolute tolerances are harmless."""
    largest = float(np.abs(cost).max(initial=0.0))
    if largest == 0 or 1 <= largest <= 1e9:
        return 1.0
    return float(2.0 ** np.ceil(np.log2((1e3 if largest < 1 else 1e8) / largest)))


class _Best:
    """The best checked vector and the best bound so far."""

    def __init__(self, program: Program, cutoff: float, progress: Progress | None) -> None:
        self.program, self.cutoff, self.progress = program, cutoff, progress
        self.scale = _cost_scale(program.cost)
        self.values: Floats | None = None
        self.objective = np.inf
        cheapest = np.where(program.cost > 0, program.lower, program.upper)
        self.bound = float(program.cost @ np.where(program.cost == 0, 0.0, cheapest))
        self.claims: list[float] = []

    def take(self, outcome: Outcome) -> None:
        if (values := self.program.verified(outcome.values)) is not None:
            objective = float(self.program.cost @ values)
            if objective < self.objective and objective <= self.cutoff:
                self.values, self.objective = values, objective
        if (claim := outcome.bound / self.scale) not in self.claims[-1:]:
            self.claims.append(claim)
        if self.progress:
            self.progress(self.objective, self.proven())

    def proven(self) -> float:
        # A bound above a checked solution is a solver's mistake, and proves nothing.
        most = self.objective + TOLERANCE * (abs(self.objective) + 1 / self.scale)
        claims = (min(claim, self.cutoff) for claim in self.claims)
        bound = max([self.bound, *(claim for claim in claims if claim <= most)])
        return min(bound, self.objective, self.cutoff)


def _ask(backend: Backend, request: Request, stop_at: float, best: _Best) -> Outcome | None:
    """The back end's answer. If it crashes, the other one gets the time that is left."""
    try:
        answer = process.call(_BACKENDS[backend], request, stop_at=stop_at, report=best.take)
    except process.SolverCrashError:
        other = _BACKENDS["cbc" if backend == "highs" else "highs"]
        answer = process.call(other, request, stop_at=stop_at, report=best.take)
    return cast(Outcome | None, answer)


def solve_program(
    program: Program,
    *,
    time_limit: float,
    backend: Backend = "highs",
    start: ArrayLike | None = None,
    cutoff: float | None = None,
    gap: float = 1e-7,
    threads: int = 1,
    progress: Progress | None = None,
) -> Outcome:
    """The best solution found in `time_limit` seconds, and a bound.

    `start` is a value for every column, and is ignored if infeasible. Only solutions that cost at
    most `cutoff` count. `optimal` means within the share `gap` of the bound. `progress` hears the
    best objective and the bound as they change, and can be `Search.record`.
    """
    deadline, stop_at = _clock(time_limit)
    limit = np.inf if cutoff is None else cutoff
    if _contradicts_itself(program):
        return Outcome("infeasible", bound=limit)
    best = _Best(program, limit + 1e-9 * abs(limit), progress)
    if start is not None or not len(program.cost):
        best.take(Outcome("feasible", np.asarray([] if start is None else start, np.float64)))

    scaled = replace(program, cost=program.cost * best.scale)
    # Solvers differ on whether a solution at the cutoff counts, so theirs lies just beyond.
    beyond = best.cutoff * best.scale + 2e-5 + TOLERANCE * abs(limit * best.scale)
    for tolerance in (TOLERANCE, _STRICT_TOLERANCE):
        if best.bound >= best.objective or best.bound > best.cutoff:
            break
        request = Request(scaled, deadline, best.values, beyond, gap, threads, tolerance)
        answer = _ask(backend, request, stop_at, best)
        if answer is None:
            break
        best.take(answer)
        # Rounding can push a solver's optimum out of a row. Only then is a stricter run needed.
        if answer.status != "optimal" or program.verified(answer.values) is not None:
            break

    bound = best.proven()
    if best.values is None:
        refuted = max([best.bound, *best.claims]) > best.cutoff or np.inf in best.claims
        return Outcome("infeasible" if refuted else "unknown", bound=min(bound, limit))
    closed = best.objective - bound <= (gap + 1e-9) * abs(best.objective) + 1e-9 / best.scale
    return Outcome("optimal" if closed else "feasible", best.values, best.objective, bound)


def solve_relaxation(
    program: Program, *, time_limit: float, start: Relaxation | None = None
) -> Relaxation:
    """The optimum with integrality dropped, and its duals.

    `start` is an earlier answer to resume from; bounds and costs may since have changed, and rows
    may have been appended.
    """
    deadline, stop_at = _clock(time_limit)
    if _contradicts_itself(program):
        return Relaxation.unsolved(infeasible=True)
    if not len(program.cost):
        return Relaxation(
            "optimal", 0.0, np.zeros(0), np.zeros(len(program.row_lower)), np.zeros(0)
        )
    scale = _cost_scale(program.cost)
    scaled = program if scale == 1 else replace(program, cost=program.cost * scale)
    basis = start.basis if start else None
    found: Relaxation | None = process.call(highs.relax, scaled, deadline, basis, stop_at=stop_at)
    if found is None:
        return Relaxation.unsolved()
    return replace(
        found,
        objective=found.objective / scale,
        row_duals=found.row_duals / scale,
        reduced_costs=found.reduced_costs / scale,
    )


def generate_cuts(
    program: Program,
    kinds: Sequence[CutKind] = ("gomory", "knapsack_cover"),
    *,
    time_limit: float,
    rounds: int = 1,
    most: int = 200,
) -> Rows:
    """Rows from CBC's cut generators that the relaxation's optimum breaks, for `with_rows`.

    Each round solves the relaxation and adds its `most` deepest cuts. The cuts hold within the
    program's own column bounds: those made at a node of a tree hold only below that node.
    """
    found: list[Rows] = []
    if len(program.cost) and not _contradicts_itself(program):
        stop_at = _clock(time_limit)[1]
        process.call(
            cbc.separate, program, kinds, rounds, most, stop_at=stop_at, report=found.append
        )
    cuts = Program(program.cost, program.matrix[:0]).with_rows(*found)
    return Rows(cuts.matrix, cuts.row_lower, cuts.row_upper)
