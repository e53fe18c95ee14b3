"""The CBC back end, through python-mip. It runs in the solver process."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from sensorproof.optimize.milp.program import CutKind, Outcome, Program, Report, Request, Rows

_CBC_INFINITY = 1e30
"""CBC reports a bound beyond this where it has none."""


def _load(program: Program) -> tuple[Any, list[Any]]:
    import mip

    model = mip.Model(sense=mip.MINIMIZE, solver_name=mip.CBC)
    model.verbose = 0
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    types = np.where(binary, mip.BINARY, np.where(program.integer, mip.INTEGER, mip.CONTINUOUS))
    columns = (program.lower, program.upper, program.cost, types)
    variables = [
        model.add_var(lb=lower, ub=upper, obj=cost, var_type=var_type)
        for lower, upper, cost, var_type in zip(*(c.tolist() for c in columns), strict=True)
    ]
    matrix = program.matrix
    for row, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = [variables[column] for column in matrix.indices[span].tolist()]
        for sense, side in [("=", lower)] if lower == upper else [(">", lower), ("<", upper)]:
            if terms and np.isfinite(side):
                row_terms = mip.LinExpr(terms, matrix.data[span].tolist(), -float(side), sense)
                model.add_constr(row_terms)
    return model, variables


def solve(report: Report, request: Request) -> Outcome:
    import mip

    known = mip.OptimizationStatus
    model, variables = _load(request.program)
    if request.threads > 1:
        model.threads = request.threads
    # CBC tells nothing until it ends, so secure a bound first.
    if model.optimize(relax=True) == known.OPTIMAL:
        report(Outcome("unknown", bound=model.objective_value))
    model.max_mip_gap, model.max_mip_gap_abs = request.gap, 0.0
    model.integer_tol = request.tolerance
    model.infeas_tol = min(request.tolerance, 1e-7)
    if np.isfinite(request.cutoff) and request.program.integer.any():
        # CBC can miss a solution that is below its cutoff by less than the costs' common divisor.
        cost = np.abs(request.program.cost)
        model.cutoff = request.cutoff + cost[cost > 0].min(initial=cost.max())
    if request.start is not None:
        model.start = list(zip(variables, request.start.tolist(), strict=True))
    status = model.optimize(max_seconds=max(request.deadline - time.monotonic(), 0.05))

    # A search that is cut short in its first steps can be reported as infeasible.
    in_time = time.monotonic() < request.deadline
    if status in (known.INFEASIBLE, known.INT_INFEASIBLE) and in_time:
        return Outcome("infeasible", bound=np.inf)
    bound = model.objective_bound
    if bound is None or abs(bound) > _CBC_INFINITY:
        bound = -np.inf
    if status not in (known.OPTIMAL, known.FEASIBLE):
        return Outcome("unknown", bound=bound if status == known.NO_SOLUTION_FOUND else -np.inf)
    values = np.array([variable.x for variable in variables], dtype=np.float64)
    return Outcome("optimal" if status == known.OPTIMAL else "feasible", values, bound=bound)


def separate(
    report: Report, program: Program, kinds: Sequence[CutKind], rounds: int, most: int
) -> None:
    """Reports the cuts of each round."""
    import mip

    model, variables = _load(program)
    generators = [mip.CutType[kind.upper()] for kind in kinds]
    for round_number in range(rounds):
        if model.optimize(relax=True) != mip.OptimizationStatus.OPTIMAL:
            return
        found = model.generate_cuts(generators, npass=round_number).cuts
        cuts = sorted(found, key=lambda cut: -cut.violation / (_length(cut) or 1.0))[:most]
        if not cuts:
            return
        matrix = sparse.csr_array(
            (
                [value for cut in cuts for value in cut.expr.values()],
                [variable.idx for cut in cuts for variable in cut.expr],
                np.cumsum([0, *(len(cut.expr) for cut in cuts)]),
            ),
            shape=(len(cuts), len(variables)),
        )
        lower = [-np.inf if cut.sense == "<" else -cut.const for cut in cuts]
        upper = [np.inf if cut.sense == ">" else -cut.const for cut in cuts]
        report(Rows(matrix, np.array(lower), np.array(upper)))
        for cut in cuts:
            model.add_constr(cut)


def _length(cut: Any) -> float:
    return float(np.linalg.norm(list(cut.expr.values())))
