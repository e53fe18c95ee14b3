"""The parts that large models need, each on a small case with an independent answer."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog, milp

from benchmarks import set_covers
from sensorproof.optimize.covering import CoveringModel, greedy_cover, periodic, solve_cover
from sensorproof.optimize.covering.bound import LinearRelaxation, best_of_rows
from sensorproof.optimize.covering.cores import CoreSearch, dive
from sensorproof.optimize.covering.local_search import LocalSearch
from sensorproof.optimize.covering.orbits import OrbitSearch
from sensorproof.optimize.covering.submodels import restricted
from sensorproof.optimize.covering.symmetry import random_symmetries
from sensorproof.optimize.milp import solve_program
from tests.optimize.covering.test_covering import random_case, search


def never():
    return False


def least_cost(model):
    rows = LinearConstraint(model.shares, 1)
    return milp(model.cost, constraints=rows, integrality=1, bounds=(0, 1)).fun


@pytest.mark.parametrize(
    "model",
    [
        set_covers.random_cover(60, 900, 0.1),
        set_covers.duties(60, 1500, stations=4),
        set_covers.discs(300, 200, 3000),
        CoveringModel.from_arrays(
            np.random.default_rng(0).random((30, 60)) ** 4,
            cost=np.tile([1.0, 1.5], 30),
            site=np.arange(60) // 2,
        ),
    ],
)
def test_the_bound_is_within_one_percent_of_the_relaxation_and_never_above(model):
    matrix = sparse.vstack([-model.shares, model.by_site])
    sides = np.where(np.arange(matrix.shape[0]) < len(model.need), -1, 1)
    exact = linprog(model.cost, matrix, sides).fun
    assert 0.99 * exact <= LinearRelaxation(model).solve(steps=2000) <= exact


def test_each_row_brings_its_columns_of_lowest_score():
    random = np.random.default_rng(0)
    matrix, scores = random.random((8, 40)) < 0.1, random.random(40)
    matrix[0, -1] = True
    wanted = {c for row in matrix for c in sorted(np.flatnonzero(row), key=scores.__getitem__)[:3]}
    assert set(best_of_rows(sparse.csr_array(matrix), scores, 3)) == wanted


@pytest.mark.parametrize("seed", range(12))
def test_a_restricted_model_has_the_covers_that_hold_the_fixed_columns(seed):
    model, met = random_case(seed)
    fixed = max(met, key=lambda placement: met[placement].sum())[:1]
    part = restricted(model, fixed)
    for placement, rows in met.items():
        if part.lifted(own := part.own(placement)) == placement:
            assert part.model.feasible(own) == rows.all()


@pytest.mark.parametrize("seed", range(3))
def test_cores_dives_and_the_proof_on_the_columns_left_reach_the_optimum(seed):
    model, random = set_covers.random_cover(40, 400, 0.05, seed), np.random.default_rng(0)
    least, relaxation = least_cost(model), LinearRelaxation(model)
    relaxation.solve()
    assert model.feasible(dive(relaxation, random, never))
    found = CoreSearch(relaxation, random, never).turn(model, greedy_cover(model), 2_000_000)
    assert (model.feasible(found), model.total(found)) == (True, pytest.approx(least))
    cover = solve_cover(model, search(), local_search=False)
    assert (cover.cost, cover.bound) == pytest.approx((least, least))


def test_the_heap_keeps_the_least_missed_column_on_top():
    model = set_covers.random_cover(80, 200, 0.03)
    walk = LocalSearch(model, np.random.default_rng(0))
    walk.demand_below(0.7 * model.total(greedy_cover(model)))
    for _ in range(30):
        walk.next_cover(steps=7)
        chosen = list(walk.placement)
        weights, supply = walk._walk.rows["weight"], model.shares @ model.indicator(chosen)
        losses = (weights * (supply == 1)) @ model.shares[:, chosen] / model.cost[chosen]
        assert losses[chosen.index(walk._walk.chosen["index"][0])] == pytest.approx(losses.min())


def test_symmetric_covers_reach_the_known_optimum_of_the_five_cube():
    # The 5-cube has 80 edges, and at most 56 of them hold no square.
    model, random = set_covers.hypercube_cycles(5), np.random.default_rng(0)
    symmetries = random_symmetries(model, random, 4, 600)
    squares = {frozenset(row) for row in model.shares.tolil().rows}
    assert len(symmetries) == 4
    for image in symmetries:
        assert {frozenset(image[list(square)]) for square in squares} == squares
    found = OrbitSearch(symmetries, random, never).turn(model, greedy_cover(model), 40_000_000)
    assert (model.feasible(found), len(found)) == (True, 24)


def test_a_pattern_with_a_mended_border_dominates_a_grid_with_the_fewest(monkeypatch):
    # For large grids the domination number is (n + 2)(m + 2) // 5 - 4.
    monkeypatch.setattr(periodic, "_LARGEST_CELL", 6)
    where = np.array(list(itertools.product(range(24), range(21)))) * 2.5
    model = CoveringModel.from_arrays(np.abs(where[:, None] - where).sum(axis=2) <= 2.5)
    nodes = periodic.grid_nodes(np.column_stack([where, np.full(len(where), 3.0)]))
    patterns = periodic.PeriodicSearch(model, nodes, np.random.default_rng(0), never)
    found = patterns.turn(model, greedy_cover(model), 12_000_000)
    assert (model.feasible(found), len(found)) == (True, 26 * 23 // 5 - 4)
    assert periodic.grid_nodes(np.random.default_rng(0).random((500, 2))) is None


def test_a_proof_can_be_given_up():
    program = set_covers.hypercube_cycles(6).program()
    outcome = solve_program(program, time_limit=200, give_up=lambda bound: True)
    assert outcome.status != "optimal"
    assert outcome.bound <= 60
