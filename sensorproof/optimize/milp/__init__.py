"""Mixed-integer programs on HiGHS or CBC, with deadlines that hold and answers that are checked."""

from sensorproof.optimize.milp.program import (
    TOLERANCE,
    Backend,
    CutKind,
    Outcome,
    Program,
    Relaxation,
    Rows,
)
from sensorproof.optimize.milp.rows import constraint_rows
from sensorproof.optimize.milp.solve import generate_cuts, solve_program, solve_relaxation

__all__ = [
    "TOLERANCE",
    "Backend",
    "CutKind",
    "Outcome",
    "Program",
    "Relaxation",
    "Rows",
    "constraint_rows",
    "generate_cuts",
    "solve_program",
    "solve_relaxation",
]
