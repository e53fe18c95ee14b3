"""The backup covering problem: of the cheapest covers, the one with most demand covered twice."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from sensorproof.core.errors import InputError
from sensorproof.optimize.coverage.auto import CoverageAuto
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.optimize.milp import Program, Rows, constraint_rows, solve_program
from sensorproof.optimize.milp.rows import budget_row
from sensorproof.optimize.precision import closes_gap
from sensorproof.optimize.separation import solve_separated
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.coverage import CoverageScenario
from sensorproof.scenarios.sites import Placement, as_placement


class BackupCover(Method[CoverageScenario]):
    """Of the cheapest designs that cover every point, the one that leaves the most demand with a
    sensor to spare. It is for sensors that cover a point or do not."""

    keeps_separation: ClassVar[bool] = True

    def check(self, scenario: CoverageScenario) -> None:
        if (scenario.contributions.data != 1).any():
            raise InputError(
                "the method 'backup' counts sensors, but these give graded amounts",
                remedy='Give the types shape = "disc" or the links a threshold, or use `survive`',
            )

    def goal(self, scenario: CoverageScenario) -> Goal:
        what = "points" if (scenario.points.demand == 1).all() else "demand"
        return Goal(f"{what} with a sensor to spare, at the least cost", maximise=True)

    def objective(self, scenario: CoverageScenario, placement: Placement) -> float:
        return float(scenario.points.demand @ (scenario.levels(placement) > scenario.votes))

    def solve(self, scenario: CoverageScenario, search: Search) -> Solution:
        clock, apart = Search(search.remaining / 2, search.random), scenario.constraints.separation
        first = (
            solve_separated(scenario, CoverageAuto(), clock)
            if apart
            else CoverageAuto().solve(scenario, clock)
        )
        cost, (points, size) = scenario.cost(first.placement), scenario.contributions.shape
        prices, most = budget_row(scenario.candidates.cost, cost * (1 + 1e-9))
        as_cheap = Rows(prices[None], np.array([-np.inf]), np.array([most]))
        program = Program(
            np.append(np.zeros(size), -scenario.points.demand),
            sparse.hstack([scenario.contributions, -sparse.eye_array(points)]),
            row_lower=scenario.votes,
        ).with_rows(constraint_rows(scenario), as_cheap)
        spare = scenario.levels(first.placement) > scenario.votes
        start = np.append(np.isin(np.arange(size), first.placement), spare)
        outcome = solve_program(program, time_limit=search.remaining, start=start)
        placement = as_placement(
            np.flatnonzero((start if outcome.values is None else outcome.values)[:size])
        )
        if first.bound is not None and closes_gap(cost, first.bound):
            return Solution(placement, -outcome.bound)
        return Solution(placement, notes=("Its cost is the least found, and not proved so.",))
