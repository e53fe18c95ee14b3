"""The parts of the exact methods, each against enumeration or an independent solver."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.optimize import linprog

from sensorproof.optimize.coverage.gub_covers import gub_cover_cuts
from sensorproof.optimize.coverage.problem import CoverageProblem
from sensorproof.optimize.coverage.sweep import sweep, sweep_order
from sensorproof.optimize.coverage.tighten import tightened
from sensorproof.optimize.coverage.tree import ResidualTree, _ResidualLp
from sensorproof.optimize.covering.symmetry import find_symmetries
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.coverage import paper_scenario
from sensorproof.scenarios.field import Floor, grid_layout
from tests.scenarios.coverage.cases import least_cost, random_scenario

SQUARE = paper_scenario("B", 1, 4)


def model_of(scenario):
    return CoverageProblem(scenario).model


def every_design(model):
    """As rows of 0 and 1, with at most one candidate a site."""
    types = len(model.cost) // (model.site.max() + 1)
    options = np.eye(types + 1)[:, 1:]
    choices = list(itertools.product(range(types + 1), repeat=model.site.max() + 1))
    return options[np.array(choices)].reshape(len(choices), -1)


def covers(model, designs):
    return (model.obligations @ designs.T >= 1 - 1e-9).all(axis=0)


def with_site_cost(site):
    return replace(SQUARE, sites=replace(SQUARE.sites, cost=1.0 + (np.arange(16) == site)))


WALL = Floor.of(shapely.box(-1, -1, 4, 4), walls=[shapely.LineString([(1.5, -1), (1.5, 1.5)])])


@pytest.mark.parametrize(
    ("scenario", "count"),
    [
        (SQUARE, 8),
        (replace(SQUARE, **grid_layout((8, 2)).fields()), 4),
        (replace(SQUARE, **grid_layout((4, 4), (1, 1.1)).fields()), 4),
        (replace(SQUARE, **grid_layout((3, 3, 3)).fields(), required=np.ones(27)), 48),
        (with_site_cost(0), 2),
        (with_site_cost(1), 1),
        (replace(SQUARE, constraints=Constraints(required=(0, 15))), 4),
        (replace(SQUARE, constraints=Constraints(required=(0,), forbidden=(15,))), 2),
        (replace(SQUARE, required=1 + 0.1 * (np.arange(16) < 4)), 2),
        (replace(SQUARE, floor=WALL), 2),
        (random_scenario(0), 1),
    ],
)
def test_symmetries_are_those_that_the_instance_has(scenario, count):
    model = model_of(scenario)
    symmetries = find_symmetries(model)
    assert len(symmetries) == count
    assert (symmetries[0] == np.arange(len(model.cost))).all()
    design = np.random.default_rng(1).random(len(model.cost)) * model.allowed
    for image in symmetries:
        assert model.cost @ design[image] == pytest.approx(model.cost @ design)
        supplies = (np.sort(model.obligations @ d) for d in (design, design[image]))
        assert next(supplies) == pytest.approx(next(supplies))


def test_tightening_keeps_exactly_the_same_designs():
    lowered = 0
    for scenario in [paper_scenario("A", 2, 3), *map(random_scenario, range(20))]:
        model = model_of(scenario)
        tight, designs = tightened(model), every_design(model)
        before, after = (m.shares @ designs.T >= 1 - 1e-9 for m in (model, tight))
        assert (before == after).all()
        assert (tight.shares - model.shares).max() <= 0
        lowered += tight.shares.sum() < model.shares.sum() - 0.01
    assert lowered > 10


def test_gub_cover_cuts_are_broken_by_the_relaxation_and_by_no_design():
    found = 0
    for seed in range(20):
        model = model_of(random_scenario(seed, limits=False))
        designs, rows = every_design(model), model.obligations
        if (valid := covers(model, designs)).any():
            values = linprog(model.cost, -rows, -np.ones(rows.shape[0]), bounds=(0, 1)).x
            cuts = gub_cover_cuts(model, values, 10).matrix
            assert (cuts @ values < 1).all()
            assert (cuts @ designs[valid].T >= 1).all()
            found += cuts.shape[0]
    assert found > 10


@pytest.mark.parametrize("seed", range(10))
def test_the_dense_simplex_agrees_with_highs_as_columns_are_ruled_out(seed):
    random = np.random.default_rng(seed)
    matrix = random.random((8, 14)) * (random.random((8, 14)) < 0.7)
    cost = random.uniform(0.1, 1, 14)
    relaxation = _ResidualLp(matrix, np.ones(8), cost)
    for column in random.permutation(14):
        truth = linprog(cost, -matrix, -np.ones(8), bounds=[(0, f * 1) for f in relaxation.free])
        if not truth.success:
            assert relaxation.bound(100.0) > 100
            break
        assert relaxation.bound(100.0) == pytest.approx(truth.fun)
        relaxation.free[column] = False


def by_tree(model, survive=0):
    costs = [model.cost.sum() + 1]

    def offer(placement):
        assert not len(model.unmet(placement))
        costs.append(model.total(placement))
        return min(costs)

    tree = ResidualTree(model, costs[0], offer, lambda: False, survive)
    assert tree.search(find_symmetries(model)) == np.inf
    return min(costs[1:], default=np.inf)


@pytest.mark.parametrize("seed", range(40))
def test_the_tree_matches_enumeration(seed):
    scenario = random_scenario(seed)
    scenario = replace(scenario, constraints=replace(scenario.constraints, budget=None))
    for survive in range(3):
        assert by_tree(model_of(scenario), survive) == pytest.approx(least_cost(scenario, survive))


@pytest.mark.parametrize(
    ("row", "optimum"), [(("A", 2, 5), 38), (("B", 1, 7), 20), (("B", 2, 5), 22), (("C", 1, 7), 16)]
)
def test_the_tree_finds_published_optima_with_no_first_design(row, optimum):
    assert by_tree(model_of(paper_scenario(*row))) == optimum


@pytest.mark.parametrize("seed", range(30))
def test_the_sweep_matches_enumeration_and_a_narrow_beam_still_bounds(seed):
    scenario = random_scenario(seed)
    limits = replace(scenario.constraints, budget=None, max_sensors=None)
    model = model_of(scenario := replace(scenario, constraints=limits))
    truth, order = least_cost(scenario), sweep_order(model, scenario.sites.coordinates)[0]
    prices = np.random.default_rng(seed).random(model.obligations.shape[0])
    whole, beam = (sweep(model, order, prices, 1e3, n, lambda: False) for n in (10**4, 2))
    assert whole.bound == pytest.approx(truth, rel=1e-7)
    assert beam.bound <= truth + 1e-7
    if np.isfinite(truth):
        assert model.feasible(whole.placement)
        assert model.total(whole.placement) == pytest.approx(truth)
        assert sweep(model, order, prices, truth - 0.01, 10**4, lambda: False).placement is None
