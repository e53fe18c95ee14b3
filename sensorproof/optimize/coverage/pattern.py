"""The pattern heuristic of Kim and Park, Section 4.4.

One type is laid on a square lattice through the middle of the field, and on a second lattice
shifted diagonally by half the range. Points left short then get a sensor of their own. On an
irregular field a step is the usual distance between sites, and a lattice node takes the nearest.
"""

import itertools
import math
from typing import Literal

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, SensorproofError
from sensorproof.optimize.coverage.problem import CoverageMethod, CoverageProblem
from sensorproof.optimize.covering import greedy_cover
from sensorproof.optimize.method import Search, Solution
from sensorproof.scenarios.coverage import CoverageScenario
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import meets


class Pattern(CoverageMethod):
    """A regular pattern, repaired where it falls short. It is instant, and proves nothing."""

    centre: Literal["down", "up"] = "down"
    """How half the field's width is rounded, to find the node that the lattice goes through.
    The paper's text rounds it down, but more of its printed costs follow from rounding up."""

    def check(self, scenario: CoverageScenario) -> None:
        if not scenario.by_range:
            raise InputError(
                "the pattern is for sensors that fade all round, without own links",
                remedy="Use the default method",
            )

    def solve_problem(self, problem: CoverageProblem, search: Search) -> Solution:
        placement = pattern(problem, self.centre)
        if faults := problem.scenario.violations(placement):
            problem.check_limits(search)
            raise SensorproofError(
                f"The pattern does not keep to the limits: {'; '.join(faults)}. "
                "Other designs do: use the default method."
            )
        return Solution(placement)


def pattern(problem: CoverageProblem, centre: Literal["down", "up"] = "down") -> Placement:
    """A design that meets the requirement, whatever the count and the budget."""
    from scipy.spatial import KDTree

    scenario = problem.scenario
    sites = scenario.site_rows(problem.strongest)
    plan = scenario.sites.coordinates[sites, :2]
    distinct = np.unique(plan, axis=0)
    gaps = KDTree(distinct).query(distinct, k=2)[0][:, 1]
    step = float(np.median(gaps)) if len(distinct) > 1 else 1.0
    nodes = (plan - plan.min(axis=0)) / step
    chosen = _type(scenario, nodes.max(), step)
    usual = float(np.median(scenario.required[scenario.required > 0]))
    reach = scenario.types[chosen].range / step
    interval = max(1, math.ceil(reach / usual - 1e-9))
    held = np.full(len(scenario.sites), -1)
    middle = np.floor((nodes.max(axis=0) + (2 if centre == "up" else 1)) / 2 + 1e-9)
    held[sites[_on_lattices(nodes, middle, interval, math.floor(reach / 2 + 1e-9))]] = chosen
    held[list(scenario.constraints.required)] = chosen
    _repair(problem, held, chosen)
    used = np.flatnonzero(held >= 0)
    return as_placement(used * len(scenario.types) + held[used])


def first_design(problem: CoverageProblem) -> Placement:
    """The pattern where there is one, else a greedy design. It may not be acceptable."""
    return pattern(problem) if problem.scenario.by_range else greedy_cover(problem.model) or ()


def _type(scenario: CoverageScenario, width: float, step: float) -> int:
    """That with most range for its cost, unless its range would be wasted on so small a field."""
    types = scenario.types
    order = sorted(
        range(len(types)), key=lambda t: (-types[t].cost / types[t].range, types[t].range)
    )
    for this, better in itertools.pairwise(order):
        if width <= math.floor((types[better].range / step - 1) / 2 + 1e-9) + 1e-9:
            return this
    return order[-1]


def _on_lattices(nodes: Floats, centre: Floats, interval: float, offset: float) -> Ints:
    """For each lattice node that has a site within a step, the nearest one."""
    found = []
    for origin in (centre, centre - offset):
        cells = np.rint((nodes - origin) / interval)
        distance = np.linalg.norm(nodes - origin - cells * interval, axis=1)
        near = np.argsort(distance, kind="stable")[: np.count_nonzero(distance < 1 - 1e-6)]
        found.append(near[np.unique(cells[near], axis=0, return_index=True)[1]])
    return np.concatenate(found)


def _repair(problem: CoverageProblem, held: Ints, chosen: int) -> None:
    """Give each short point the nearest free site; failing that, a longer range on some site."""
    scenario, shares = problem.scenario, problem.intact.shares
    for point in np.flatnonzero(scenario.required):
        span = slice(shares.indptr[point], shares.indptr[point + 1])
        sites, types = np.divmod(shares.indices[span], len(scenario.types))
        amounts, ranges = shares.data[span], scenario.ranges[shares.indices[span]]
        while not meets(np.sort(amounts[held[sites] == types])[::-1][problem.survive :].sum(), 1.0):
            free = (held[sites] < 0) & (types == chosen)
            longer = (held[sites] < 0) | (ranges > scenario.ranges[held[sites]])
            if not (options := free if free.any() else longer).any():
                break
            best = np.argmax(amounts * options)
            held[sites[best]] = types[best]
