"""The HiGHS back end. It runs in the solver process."""

import time
from typing import Any

import numpy as np

from sensorproof.core.arrays import Ints
from sensorproof.optimize.milp.program import Outcome, Program, Relaxation, Report, Request

_REPORT_SECONDS = 0.1
"""Between two reports of the bound."""


def _load(program: Program, integer: bool, deadline: float, **options: Any) -> Any:
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    # The thread pool is global, and keeps the size of its first use unless reset.
    solver.resetGlobalScheduler(True)
    matrix = program.matrix
    solver.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (program.integer & integer).astype(np.int32),
    )
    options["time_limit"] = max(deadline - time.monotonic(), 0.05)
    for name, value in options.items():
        solver.setOptionValue(name, value)
    return solver


def solve(report: Report, request: Request) -> Outcome:
    import highspy

    program = request.program
    solver = _load(
        program,
        True,
        request.deadline,
        threads=request.threads,
        mip_rel_gap=request.gap,
        mip_abs_gap=0.0,
        mip_feasibility_tolerance=request.tolerance,
        objective_bound=request.cutoff if program.integer.any() else np.inf,
    )
    if request.start is not None:
        columns = np.arange(len(request.start), dtype=np.int32)
        solver.setSolution(len(columns), columns, request.start)
    reported = 0.0

    def report_bound(event: Any) -> None:
        nonlocal reported
        if time.monotonic() > reported + _REPORT_SECONDS:
            reported = time.monotonic()
            report(Outcome("unknown", bound=event.data_out.mip_dual_bound))

    solver.cbMipInterrupt += report_bound
    solver.cbMipImprovingSolution += lambda event: report(
        Outcome("feasible", np.array(event.data_out.mip_solution))
    )
    solver.run()

    status, info, solution = solver.getModelStatus(), solver.getInfo(), solver.getSolution()
    known = highspy.HighsModelStatus
    if status in (known.kInfeasible, known.kObjectiveBound):
        return Outcome("infeasible", bound=np.inf)
    values = np.array(solution.col_value) if solution.value_valid else None
    if status == known.kOptimal:
        bound = info.mip_dual_bound if program.integer.any() else info.objective_function_value
        return Outcome("optimal", values, bound=bound)
    searched = status == known.kTimeLimit and program.integer.any()
    return Outcome("unknown", values, bound=info.mip_dual_bound if searched else -np.inf)


def relax(
    report: Report, program: Program, deadline: float, basis: tuple[Ints, Ints] | None
) -> Relaxation:
    import highspy

    solver = _load(program, False, deadline, threads=1)
    rows, columns = program.matrix.shape
    if basis is not None and len(basis[0]) == columns and len(basis[1]) <= rows:
        states = {int(state): state for state in highspy.HighsBasisStatus.__members__.values()}
        added = [highspy.HighsBasisStatus.kBasic] * (rows - len(basis[1]))
        warm = highspy.HighsBasis()
        warm.col_status = [states[state] for state in basis[0].tolist()]
        warm.row_status = [states[state] for state in basis[1].tolist()] + added
        solver.setBasis(warm)
    solver.run()
    status = solver.getModelStatus()
    if status != highspy.HighsModelStatus.kOptimal:
        return Relaxation.unsolved(status == highspy.HighsModelStatus.kInfeasible)
    solution, final = solver.getSolution(), solver.getBasis()
    return Relaxation(
        "optimal",
        solver.getInfo().objective_function_value,
        np.array(solution.col_value),
        np.array(solution.row_dual),
        np.array(solution.col_dual),
        (np.fromiter(final.col_status, np.int64), np.fromiter(final.row_status, np.int64)),
    )
