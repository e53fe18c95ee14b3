"""A mixed-integer program as arrays, and the answers that solvers give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from sensorproof.core.arrays import Bools, Floats, Ints

Backend = Literal["highs", "cbc"]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]
CutKind = Literal[
    "gomory", "knapsack_cover", "mir", "two_mir", "zero_half", "clique", "odd_wheel", "flow_cover"
]

TOLERANCE = 1e-6
"""How far a returned vector may miss a row or a bound."""


class Rows(NamedTuple):
    """`lower <= matrix @ x <= upper`."""

    matrix: Any
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False, init=False)
class Program:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    A single value stands for every row or column. Variables are binary unless stated.
    """

    cost: Floats
    matrix: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def __init__(
        self,
        cost: ArrayLike,
        matrix: Any,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        integer: ArrayLike = True,
    ) -> None:
        matrix = sparse.csr_array(matrix, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        rows, columns = matrix.shape
        object.__setattr__(self, "matrix", matrix)
        for name, value, size, dtype in (
            ("cost", cost, columns, float),
            ("row_lower", row_lower, rows, float),
            ("row_upper", row_upper, rows, float),
            ("lower", lower, columns, float),
            ("upper", upper, columns, float),
            ("integer", integer, columns, bool),
        ):
            array = np.broadcast_to(np.asarray(value, dtype=dtype), size).copy()
            if np.isnan(array).any():
                raise ValueError(f"a program's {name} holds NaN")
            object.__setattr__(self, name, array)
        if not (np.isfinite(self.cost).all() and np.isfinite(matrix.data).all()):
            raise ValueError("a program's cost and matrix must be finite")

    def with_rows(self, *more: Rows) -> "Program":
        """With further rows. A narrower matrix is taken to be about the first columns."""
        blocks = [self.matrix]
        for rows in more:
            block = sparse.csr_array(rows.matrix, copy=True)
            block.resize((block.shape[0], len(self.cost)))
            blocks.append(block)
        return replace(
            self,
            matrix=sparse.vstack(blocks),
            row_lower=np.concatenate([self.row_lower, *(rows.lower for rows in more)]),
            row_upper=np.concatenate([self.row_upper, *(rows.upper for rows in more)]),
        )

    def verified(self, values: ArrayLike | None) -> Floats | None:
        """The vector with its integers rounded, if it then meets every row and bound."""
        if values is None:
            return None
        given = np.asarray(values, dtype=np.float64)
        if given.shape != self.cost.shape or not np.isfinite(given).all():
            return None
        rounded = np.where(self.integer, np.round(given), given) + 0.0
        activity = self.matrix @ rounded
        rounding = 1e-12 * (abs(self.matrix) @ np.abs(rounded))
        misses = (
            np.maximum(self.row_lower - activity, activity - self.row_upper) - rounding,
            np.maximum(self.lower - rounded, rounded - self.upper),
        )
        return rounded if all((miss <= TOLERANCE).all() for miss in misses) else None


@dataclass(frozen=True, eq=False)
class Outcome:
    """`infeasible` also means that nothing reaches the cutoff; `unknown`, that time ran out."""

    status: Status
    values: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf
    """No solution costs less. It is never above the cutoff."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A linear relaxation's optimum. The arrays are empty unless the status is `optimal`."""

    status: Literal["optimal", "infeasible", "unknown"]
    objective: float
    """A valid bound in every case: infinite if infeasible, minus infinity if unknown."""
    values: Floats
    row_duals: Floats
    """The objective's rate of change with each row's active side: at least 0 on a lower side."""
    reduced_costs: Floats
    basis: tuple[Ints, Ints] | None = None

    @classmethod
    def unsolved(cls, infeasible: bool = False) -> "Relaxation":
        none = np.zeros(0)
        if infeasible:
            return cls("infeasible", np.inf, none, none, none)
        return cls("unknown", -np.inf, none, none, none)


@dataclass(frozen=True, eq=False)
class Request:
    """What a backend is asked to do."""

    program: Program
    deadline: float
    """On the clock of `time.monotonic`, which all processes of a machine share."""
    start: Floats | None
    cutoff: float
    gap: float
    threads: int
    tolerance: float


Report = Callable[[Any], None]
"""Sends the caller a partial answer, which survives if the solver has to be stopped."""
