"""Solves programs without trusting the solver: its vectors are checked, its clock is enforced."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from sensorproof.core.arrays import Floats
from sensorproof.optimize.milp import cbc, highs, process
from sensorproof.optimize.milp.fallback import note_fallback
from sensorproof.optimize.milp.program import (
    TOLERANCE,
    Backend,
    CutKind,
    Outcome,
    Program,
    Relaxation,
    Request,
    Rows,
    Status,
)
from sensorproof.optimize.milp.scaling import RESOLUTION, ScaledObjective, least_objective
from sensorproof.optimize.precision import ROUNDING, SEARCH_GAP, closes_gap, power_of_two

ProgressListener = Callable[[float, float], None]
"""Hears the best objective and the bound."""

_BACKENDS = {"highs": highs.solve, "cbc": cbc.solve}
_STRICT_TOLERANCE = 1e-9
"""How far a solver may miss a row, once its usual tolerance has let a false solution through."""
_LARGEST_UNSCALED = 1e4
"""A relaxation whose largest cost lies between 1 and this goes to the solver as it is."""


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


class _Best:
    """The best checked vector and the best bound so far."""

    def __init__(self, program: Program, cutoff: float, progress: ProgressListener | None) -> None:
        self.program, self.cutoff, self.progress = program, cutoff, progress
        self.scaled = ScaledObjective.of(program, cutoff)
        self.values: Floats | None = None
        self.objective = np.inf
        self.bound = least_objective(program)
        self.claims: list[float] = []

    def take(self, outcome: Outcome) -> None:
        if (values := self.program.verified(outcome.values)) is not None:
            objective = float(self.program.cost @ values)
            if objective < self.objective and objective <= self.cutoff:
                self.values, self.objective = values, objective
        if (claim := self.scaled.bound(outcome.bound)) not in self.claims[-1:]:
            self.claims.append(claim)
        if self.progress:
            self.progress(self.objective, self.proven())

    def rescale(self) -> bool:
        """Whether the best solution so far allows a finer scale. If so, that one now applies."""
        earlier = self.scaled
        self.scaled = ScaledObjective.of(self.program, min(self.objective, self.cutoff))
        return self.scaled.error / self.scaled.factor < earlier.error / earlier.factor

    def proven(self) -> float:
        # A bound above a checked solution is a solver's mistake, and proves nothing.
        most = self.objective + TOLERANCE * (abs(self.objective) + 1 / self.scaled.factor)
        claims = (min(claim, self.cutoff) for claim in self.claims)
        bound = max([self.bound, *(claim for claim in claims if claim <= most)])
        return min(bound, self.objective, self.cutoff)

    def closed(self, gap: float) -> bool:
        bound = self.proven()
        within = self.objective - bound <= gap * abs(self.objective)
        return self.values is not None and (within or closes_gap(self.objective, bound))


class _GivenUpError(Exception):
    pass


def _ask(
    backend: Backend,
    request: Request,
    stop_at: float,
    best: _Best,
    give_up: Callable[[float], bool] | None,
) -> Outcome | None:
    """The back end's answer. If it crashes, the other one gets the time that is left."""

    def hear(outcome: Outcome) -> None:
        best.take(outcome)
        if give_up and give_up(best.proven()):
            raise _GivenUpError

    with suppress(_GivenUpError):
        try:
            answer = process.call(_BACKENDS[backend], request, stop_at=stop_at, report=hear)
        except process.SolverCrashError as crash:
            other: Backend = "cbc" if backend == "highs" else "highs"
            note_fallback(backend, other, crash.cause)
            answer = process.call(_BACKENDS[other], request, stop_at=stop_at, report=hear)
        return cast(Outcome | None, answer)
    return None


def solve_program(
    program: Program,
    *,
    time_limit: float,
    backend: Backend = "highs",
    start: ArrayLike | None = None,
    cutoff: float | None = None,
    gap: float = SEARCH_GAP,
    threads: int = 1,
    progress: ProgressListener | None = None,
    give_up: Callable[[float], bool] | None = None,
) -> Outcome:
    """The best solution found in `time_limit` seconds, and a bound.

    `start` is a value for every column, and is ignored if infeasible. Only solutions that cost at
    most `cutoff` count. `optimal` means within the share `gap` of the bound, or within
    `OPTIMALITY_GAP`. The bound allows for the solver's precision. `progress` hears the best
    objective and the bound as they change, and can be `Search.record`. `give_up` hears the bound
    as often, and stops the solver if it returns true.
    """
    deadline, stop_at = _clock(time_limit)
    limit = np.inf if cutoff is None else cutoff
    if _contradicts_itself(program):
        return Outcome("infeasible", bound=limit)
    best = _Best(program, limit + 1e-9 * abs(limit), progress)
    if start is not None or not len(program.cost):
        best.take(Outcome("feasible", np.asarray([] if start is None else start, np.float64)))

    best.rescale()
    tolerance = TOLERANCE
    while best.bound < best.objective and best.bound <= best.cutoff:
        # Solvers differ on whether a solution at the cutoff counts, so theirs lies just beyond.
        beyond = best.scaled.for_solver(best.cutoff + TOLERANCE * abs(limit)) + RESOLUTION
        scaled = replace(program, cost=best.scaled.cost)
        request = Request(scaled, deadline, best.values, beyond, gap, threads, tolerance)
        if (answer := _ask(backend, request, stop_at, best, give_up)) is None:
            break
        best.take(answer)
        if answer.status != "optimal" or best.closed(gap):
            break
        # Rounding can push a solver's optimum out of a row, and then a stricter run is needed.
        if program.verified(answer.values) is None and tolerance > _STRICT_TOLERANCE:
            tolerance = _STRICT_TOLERANCE
        elif not best.rescale():
            break

    bound = best.proven()
    if best.values is None:
        refuted = max([best.bound, *best.claims]) > best.cutoff or np.inf in best.claims
        return Outcome("infeasible" if refuted else "unknown", bound=min(bound, limit))
    status: Status = "optimal" if best.closed(gap) else "feasible"
    return Outcome(status, best.values, best.objective, bound)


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
    largest = float(np.abs(program.cost).max())
    scale = 1.0 if 1 <= largest <= _LARGEST_UNSCALED else power_of_two(largest, _LARGEST_UNSCALED)
    scaled = program if scale == 1 else replace(program, cost=program.cost * scale)
    basis = start.basis if start else None
    found: Relaxation | None = process.call(highs.relax, scaled, deadline, basis, stop_at=stop_at)
    if found is None or found.status != "optimal":
        return found or Relaxation.unsolved()
    return replace(
        found,
        objective=_dual_bound(scaled, found.row_duals) / scale,
        row_duals=found.row_duals / scale,
        reduced_costs=found.reduced_costs / scale,
    )


def _dual_bound(program: Program, duals: Floats) -> float:
    """The bound that the duals prove, however inexact they are (Neumaier and Shcherbina 2004)."""
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals = np.where(np.isfinite(sides), duals, 0.0)
    reduced = program.cost - duals @ program.matrix
    ends = np.where(reduced > 0, program.lower, program.upper)
    # Only an unbounded column has to be taken on the solver's word.
    counted = np.isfinite(ends) | (np.abs(reduced) > TOLERANCE)
    terms = np.append(duals[duals != 0] * sides[duals != 0], reduced[counted] * ends[counted])
    return float(terms.sum() - ROUNDING * np.abs(terms).sum())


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
