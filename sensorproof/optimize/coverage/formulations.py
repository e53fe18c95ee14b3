"""The two integer programs of Kim and Park, handed to a solver as they stand.

Formulation 2 has a binary x for each site and type, and the rows of the scenario. Formulation 1
adds a binary y for each sensor and each point in its range, which the rows count instead of x:

    distance * y <= range * x        x - y <= distance / range

To survive k failures, a row gives up its k largest terms. By duality (Bertsimas and Sim 2004):

    sum of share * x - k * level - sum of excess >= 1        level + excess >= share * x
"""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.coverage.pattern import first_design
from sensorproof.optimize.coverage.problem import CoverageMethod, CoverageProblem
from sensorproof.optimize.method import Search, Solution
from sensorproof.optimize.milp import Backend, Program, Rows, constraint_rows, solve_program
from sensorproof.scenarios.sites import as_placement
from sensorproof.scenarios.tolerance import TOLERANCE

_AT_THE_SENSOR = 1e-4
"""Within this share of the range, y is x itself: its first row would no longer tie it to x."""


class CoverageMilp(CoverageMethod):
    """A formulation on a general solver, with no first design and no cuts of ours."""

    formulation: Literal[1, 2] = 2
    """1 has a variable for each sensor and point; 2, for each sensor only."""
    backend: Backend = "highs"
    """The solver: "highs", or "cbc" through python-mip."""

    def solve_problem(self, problem: CoverageProblem, search: Search) -> Solution:
        program = formulate(problem, self.formulation)
        details = {"variables": len(program.cost), "constraints": len(program.row_lower)}
        while True:
            outcome = solve_program(
                program, time_limit=search.remaining, backend=self.backend, progress=search.record
            )
            if outcome.values is None:
                break
            placement = as_placement(np.flatnonzero(outcome.values[: len(problem.intact.cost)]))
            if not len(problem.short_points(placement)):
                return Solution(placement, problem.intact.round_up(outcome.bound), details=details)
            program = program.with_rows(_at_least(problem.exclusions(placement), 1.0))
        if not problem.accepts(placement := first_design(problem)):
            placement = problem.check_limits(search)
        bound = None if outcome.status == "infeasible" else problem.intact.round_up(outcome.bound)
        note = "The solver found no design in time, so this one comes from a heuristic."
        return Solution(placement, bound, (note,), details)


def formulate(problem: CoverageProblem, formulation: int = 2) -> Program:
    """The first variables are the scenario's candidates."""
    scenario = problem.scenario
    needy = np.flatnonzero(scenario.required)
    entries = scenario.contributions[needy].tocoo()
    candidates = len(scenario.candidates)
    shares = np.minimum(entries.data / scenario.required[needy][entries.row], 1.0)
    counted = entries.col.astype(np.int64)
    linked = np.flatnonzero((entries.data < 1 - _AT_THE_SENSOR) & (formulation == 1))
    counted[linked] = candidates + np.arange(len(linked))
    binaries = candidates + len(linked)
    width = binaries + (len(needy) + len(shares) if problem.survive else 0)

    def terms(rows: Ints, columns: Ints, values: Floats | float) -> Any:
        data = np.broadcast_to(values, len(rows))
        return sparse.csr_array((data, (rows, columns)), shape=(rows.max(initial=-1) + 1, width))

    more = [constraint_rows(scenario)]
    supply = terms(entries.row, counted, shares)
    if len(linked):
        each, reach = np.arange(len(linked)), 1 - entries.data[linked]
        sensor = terms(each, entries.col[linked], 1.0)
        more.append(_at_least(sensor - terms(each, counted[linked], reach), 0.0))
        more.append(_at_least(terms(each, counted[linked], 1.0) - sensor, -reach))
    if problem.survive:
        each, points = np.arange(len(shares)), np.arange(len(needy))
        level, excess = binaries + points, binaries + len(needy) + each
        supply -= terms(points, level, float(problem.survive)) + terms(entries.row, excess, 1.0)
        allowance = terms(each, level[entries.row], 1.0) + terms(each, excess, 1.0)
        more.append(_at_least(allowance - terms(each, counted, shares), 0.0))
    cost = np.pad(scenario.candidates.cost, (0, width - candidates))
    program = Program(cost, supply, 1 - TOLERANCE)
    return replace(program.with_rows(*more), integer=np.arange(width) < binaries)


def _at_least(matrix: Any, side: Floats | float) -> Rows:
    height = matrix.shape[0]
    return Rows(matrix, np.zeros(height) + side, np.full(height, np.inf))
