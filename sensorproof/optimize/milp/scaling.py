"""Restates an objective so that a solver's absolute tolerances are small beside it."""

from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.optimize.milp.program import Program
from sensorproof.optimize.precision import power_of_two

RESOLUTION = 2e-5
"""The least difference between objectives that both solvers heed, in their own units."""

_LARGEST_COST = 2.0**16
"""Far above the resolution, and far below where rounding would reach the solvers' tolerances."""
_LARGEST_WHOLE_COST = 1e6
"""Whole costs up to this go unscaled: objectives then differ by 1 or more."""
_CLIP = 64.0
"""A cost is cut to this many times the size, or the range, of the objectives that still matter."""


def least_objective(program: Program) -> float:
    """With every column at its cheaper end, whatever the rows say."""
    return float(program.cost @ _cheaper_ends(program))


def _cheaper_ends(program: Program) -> Floats:
    return np.where(program.cost > 0, program.lower, np.where(program.cost < 0, program.upper, 0))


@dataclass(frozen=True, eq=False)
class ScaledObjective:
    """`cost @ x / factor + offset` is at most the program's objective, for any x within bounds."""

    cost: Floats
    factor: float
    offset: float
    error: float
    """By how much a solver's bound may be too high, in the solver's units."""

    @classmethod
    def of(cls, program: Program, ceiling: float = np.inf) -> "ScaledObjective":
        """Only solutions of at most `ceiling` matter. A column that alone costs far more than that
        is made cheaper, which keeps it out of them still, or it would set the scale for all."""
        cost = np.where(program.lower < program.upper, program.cost, 0.0)
        if 0 < (span := ceiling - least_objective(program)) < np.inf:
            most = _CLIP * max(span, abs(ceiling))
            cost = np.clip(cost, -most, most)
        changed = cost != program.cost
        offset = float((program.cost - cost)[changed] @ _cheaper_ends(program)[changed])
        largest = float(np.abs(cost).max(initial=0.0))
        whole = program.integer[cost != 0].all() and (cost == np.round(cost)).all()
        if whole and largest <= _LARGEST_WHOLE_COST:
            return cls(cost, 1.0, offset, 0.0)
        factor = power_of_two(largest, _LARGEST_COST)
        return cls(cost * factor, factor, offset, RESOLUTION)

    def for_solver(self, objective: float) -> float:
        return (objective - self.offset) * self.factor

    def bound(self, claimed: float) -> float:
        """What a solver's bound proves about the program."""
        return (claimed - self.error) / self.factor + self.offset
