import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.detection.maximin import Maximin, solve_maximin
from sensorproof.optimize.detection.maximin.relaxation import MaximinRelaxation
from sensorproof.optimize.detection.maximin.tree import MaximinTree
from sensorproof.optimize.method import Search
from sensorproof.scenarios.constraints import Constraints


def random_problem(random, rows, sites, count):
    """Few distinct values, so that ties and degenerate pivots are common."""
    scores = random.integers(0, 4, (rows, sites)).astype(float)
    limits = Constraints(count, budget=2.2 * count, min_sensors=count)
    prices = random.integers(1, 4, sites).astype(float)
    needs = random.random((3, sites))
    return Maximin(scores, CoveringModel.from_arrays(needs, 0.4 * count, prices, None, limits))


@pytest.mark.parametrize("seed", range(4))
def test_the_relaxation_agrees_with_highs_as_sites_are_fixed_and_freed(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, 30, 16, 6)
    relaxation, (matrix, lower, upper) = MaximinRelaxation(problem), problem.dense_rows()
    for _ in range(10):
        state = random.choice(3, 16, p=[0.25, 0.55, 0.2])
        box = np.array([state == 2, state >= 1], dtype=np.int8)
        truth = linprog(
            -np.eye(17)[16],
            np.vstack([matrix, -matrix]),
            np.concatenate([upper, -lower]),
            bounds=[*box.T, (0, problem.ceiling())],
        )
        bound = relaxation.solve(box, -1.0).bound
        assert bound == pytest.approx(-truth.fun, abs=1e-6) if truth.success else bound < 0


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_throughout_and_ends_at_the_optimum(seed):
    problem = random_problem(np.random.default_rng(seed), 12, 11, 4)
    designs = filter(problem.model.feasible, itertools.combinations(range(11), 4))
    best, tree = max(map(problem.weakest, designs)), MaximinTree(problem, 0.0)
    while not tree.finished:
        assert tree.score <= best <= tree.bound
        tree.advance(3, lambda: False)
    assert tree.score == best


def test_a_problem_too_wide_for_the_tree_is_solved_too():
    # Row i is served by sites i, i + 5, ... alone, best by the last of them.
    scores = np.tile(np.eye(5), 90) * np.repeat(np.arange(1, 91), 5)
    limits = Constraints(5, min_sensors=5)
    problem = Maximin(scores, CoveringModel.from_arrays(np.ones((1, 450)), constraints=limits))
    solution = solve_maximin(problem, (0, 1, 2, 3, 4), Search(60, np.random.default_rng(0)), None)
    assert (solution.placement, solution.bound) == (tuple(range(445, 450)), pytest.approx(90))
