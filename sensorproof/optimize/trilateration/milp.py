"""The paper's linearised program (LSLP), solved by CBC through python-mip. For tiny cases.

An, Xie and Ouyang (2017), (1), (3) and (4). X installs a site. Z puts a sensor, real or one of N
dummies, at a point's backup level. Y says that a combination of N sensors ends at a level. P is
its probability so far, and W = P Y and V = P Z are linearised. Differences from the print:

- P starts at the product of the members' 1 - p, and only other sensors multiply it by their p.
  The printed form divides by the members' p first, which fails where one is 0.
- The objective pushes W, V and P up, so only the upper halves of (3) are kept.
- Proposition 2 is imposed: every installed sensor has a level, and nearer ones come first. With
  (1g) written for each member, X then settles Z and Y, so the solver branches on X alone.
- Valid rows tighten the relaxation: a level's V add up to at most P, and a point's probabilities
  add up to at most 1, or 1 - p for those with a site.
"""

import math
from collections.abc import Iterable
from itertools import combinations

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.limits import refuse_above
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.optimize.milp import Program, constraint_rows, solve_program
from sensorproof.optimize.trilateration.links import list_links
from sensorproof.optimize.trilateration.tree import Incumbent
from sensorproof.scenarios.trilateration import Trilateration

MOST_PRODUCTS = 15_000
"""Of the variables V: points × combinations × (sites + N)²."""


class TrilaterationMilp(Method[Trilateration]):
    """The paper's mixed-integer linear program."""

    def check(self, scenario: Trilateration) -> None:
        sites, used = len(scenario.allowed), scenario.sensors_used
        count = sum(math.comb(sites, real) for real in range(min(used, sites) + 1))
        refuse_above(
            min(len(scenario.points) * count * (sites + used) ** 2, 10**18),
            MOST_PRODUCTS,
            "variables for method 'milp', which lists every combination of sensors,",
            "Use the default method, which gives the same optimum; 'milp' suits up to about "
            "6 sites and 4 points",
        )

    def solve(self, scenario: Trilateration, search: Search) -> Solution:
        incumbent, links = Incumbent(scenario, search), list_links(scenario)
        model, used = _ProgramBuilder(), scenario.sensors_used
        model.variables(len(scenario.sites), binary=True, cost=scenario.sites.cost)
        for point in range(links.points):
            if (rows := links.site[links.of(point)].astype(np.int64)).size:
                _add_point(
                    model, rows, links.worth[links.of(point)], scenario.sites.p_fail[rows], used
                )
        outcome = solve_program(
            model.program().with_rows(constraint_rows(scenario)),
            time_limit=search.remaining,
            backend="cbc",
            progress=search.record,
        )
        if outcome.values is not None:
            incumbent.offer(outcome.values[: len(scenario.sites)] > 0.5)
        ceiling = links.ceiling(used) - scenario.cost(scenario.constraints.required)
        incumbent.prove(min(-outcome.bound, ceiling))
        return incumbent.solution()


class _ProgramBuilder:
    """Collects variables in [0, 1], and rows."""

    def __init__(self) -> None:
        self._cost: list[float] = []
        self._binary: list[bool] = []
        self._entries: list[tuple[int, int, float]] = []
        self._sides: list[tuple[float, float]] = []

    def variables(self, count: int, *, binary: bool = False, cost: Floats | float = 0.0) -> Ints:
        first = len(self._cost)
        self._cost += np.broadcast_to(cost, count).tolist()
        self._binary += [binary] * count
        return np.arange(first, first + count)

    def row(
        self, *terms: tuple[Iterable[int], float], side: float = 0, equal: bool = False
    ) -> None:
        """The sum of each group of variables times its factor is at most `side`, or equal to it."""
        row = len(self._sides)
        self._entries += [(row, column, factor) for group, factor in terms for column in group]
        self._sides.append((side if equal else -np.inf, side))

    def program(self) -> Program:
        entries, sides = np.reshape(self._entries, (-1, 3)), np.reshape(self._sides, (-1, 2))
        matrix = sparse.coo_array(
            (entries[:, 2], entries[:, :2].T.astype(np.int64)), (len(sides), len(self._cost))
        )
        return Program(self._cost, matrix, sides[:, 0], sides[:, 1], integer=self._binary)


def _add_levels(model: _ProgramBuilder, installed: Ints, dummies: int) -> list[dict[int, int]]:
    """Z, as each level's variable by sensor. Sensors are numbered by distance, dummies last."""
    real = len(installed)
    spans = [range(rank + 1) for rank in range(real)]
    spans += [range(dummy, real + dummy + 1) for dummy in range(dummies)]
    at = [model.variables(len(span)) for span in spans]
    levels: list[dict[int, int]] = [{} for _ in spans]
    for sensor, span in enumerate(spans):
        for level, variable in zip(span, at[sensor], strict=True):
            levels[level][sensor] = int(variable)
    for sensor in range(real):
        model.row((at[sensor], 1), ([installed[sensor]], -1), equal=True)  # (1b), (1c)
    model.row((at[real], 1), side=1, equal=True)  # (1d)
    for dummy in range(real + 1, real + dummies):
        for earlier, later in zip(at[dummy - 1], at[dummy], strict=True):
            model.row(([earlier], 1), ([later], -1), equal=True)  # (1e)
    for level in range(real):
        occupants = [variable for sensor, variable in levels[level].items() if sensor < real]
        model.row((occupants, 1), (at[real][: level + 1], 1), side=1, equal=True)  # (1f)
    for level in range(1, real):
        for last in range(level, real):
            here = [levels[level][sensor] for sensor in range(level, last + 1)]
            nearer = [levels[level - 1][sensor] for sensor in range(level - 1, last)]
            model.row((here, 1), (nearer, -1))  # Proposition 2
    return levels


def _add_point(
    model: _ProgramBuilder, installed: Ints, worth: Floats, p_fail: Floats, used: int
) -> None:
    real = len(installed)
    levels = _add_levels(model, installed, used)
    served: dict[tuple[int, ...], Ints] = {}
    for size in range(1, min(used, real) + 1):
        for group in combinations(range(real), size):
            members = (*group, *range(real, real + used - size))
            served[group] = _add_combination(
                model, levels, members, p_fail, worth[list(group)].sum()
            )
    model.row(*((chances, 1) for chances in served.values()), side=1)
    for sensor in range(real):
        uses = [(chances, 1) for group, chances in served.items() if sensor in group]
        model.row(*uses, ([installed[sensor]], p_fail[sensor] - 1))


def _add_combination(
    model: _ProgramBuilder,
    levels: list[dict[int, int]],
    members: tuple[int, ...],
    p_fail: Floats,
    worth: float,
) -> Ints:
    """One combination's P, V, Y and W. Returns W, the chance of its use by level."""
    used, real = len(members), len(p_fail)
    levels = levels[: max(members) + 1]
    most = float(np.prod([1 - p_fail[sensor] for sensor in members if sensor < real]))
    chances = model.variables(len(levels) + 1)
    model.row((chances[:1], 1), side=most, equal=True)  # (1j)
    for level, occupants in enumerate(levels):
        products = model.variables(len(occupants))
        for product, variable in zip(products, occupants.values(), strict=True):
            model.row(([product], 1), ([variable], -most))  # (3g)
        model.row((products, 1), ([chances[level]], -1))  # (3e)
        factors = [1.0 if j in members or j >= real else p_fail[j] for j in occupants]
        passed = [([product], -factor) for product, factor in zip(products, factors, strict=True)]
        model.row(([chances[level + 1]], 1), *passed, equal=True)  # (4b)

    ends = model.variables(len(levels) - used + 1)
    served = model.variables(len(ends), cost=-worth)
    for level, end, chance in zip(range(used - 1, len(levels)), ends, served, strict=True):
        for sensor in members:
            placed = [at[sensor] for at in levels[: level + 1] if sensor in at]
            model.row(([end], 1), (placed, -1))  # (1g)
        here = [levels[level][sensor] for sensor in members if sensor in levels[level]]
        model.row(([end], 1), (here, -1))  # (1h)
        model.row(([chance], 1), ([chances[level + 1]], -1))  # (3a)
        model.row(([chance], 1), ([end], -most))  # (3c)
    return served
