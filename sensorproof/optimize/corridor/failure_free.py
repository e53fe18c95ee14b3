"""The failure-free MILP, Formulation (1) of Danczyk, Di and Liu (2016).

    minimise    sum of E[i, j] x[i, j]  over i < j
    subject to  one link leaves the start,
                y[k] links enter site k, and y[k] leave it,
                the count, the budget, and the required and forbidden sites.

y[k] is 1 where site k holds a detector. Whole y force whole x, so x is left continuous.
"""

import numpy as np

from sensorproof.optimize.corridor.chain import Chain
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.sites import as_placement


class FailureFreeMilp(Method[Corridor]):
    """The best design if nothing fails, by python-mip and CBC."""

    def solve(self, scenario: Corridor, search: Search) -> Solution:
        from scipy import sparse

        from sensorproof.optimize.milp import Program, constraint_rows, solve_program

        nominal, count = scenario.without_failures, len(scenario.sites)
        chain = Chain.of(nominal)
        first = chain.placement(chain.first_design())
        usable = scenario.nodes(tuple(scenario.allowed))
        tails, heads = (usable[ends] for ends in np.triu_indices(len(usable), 1))
        # No best design has a link that is worse than a whole known design.
        useful = scenario.link_errors[tails, heads] <= nominal.objective(first)
        tails, heads = tails[useful], heads[useful]

        links = np.arange(len(tails))
        leaving, entering = (
            sparse.csr_array((np.ones(len(links)), (ends, links)), (count + 2, len(links)))
            for ends in (tails, heads)
        )
        installed = -sparse.eye_array(count)
        matrix = sparse.block_array(
            [[None, leaving[:1]], [installed, leaving[1:-1]], [installed, entering[1:-1]]]
        )
        sides = np.arange(matrix.shape[0]) == 0
        cost = np.concatenate([np.zeros(count), scenario.link_errors[tails, heads]])
        program = Program(cost, matrix, sides, sides, integer=np.arange(len(cost)) < count)

        nodes = scenario.nodes(first)
        following = np.zeros(count + 2, np.int64)
        following[nodes[:-1]] = nodes[1:]
        start = np.concatenate([np.isin(np.arange(count), first), following[tails] == heads])
        nothing_fails = not scenario.sites.p_fail[scenario.allowed].any()
        outcome = solve_program(
            program.with_rows(constraint_rows(scenario)),
            time_limit=search.remaining,
            backend="cbc",
            start=start,
            progress=search.record if nothing_fails else None,
        )
        values = start if outcome.values is None else outcome.values
        placement = as_placement(np.flatnonzero(values[:count]))
        error = nominal.objective(placement)
        if nothing_fails:
            return Solution(placement, error if outcome.status == "optimal" else outcome.bound)
        quality = "the least possible" if outcome.status == "optimal" else "the least it found"
        note = (
            f"The MILP ignores failures. With none, this design's link error is {error:,.6g} s², "
            f"{quality}. It gives no bound on the expected error."
        )
        return Solution(placement, notes=(note,))
