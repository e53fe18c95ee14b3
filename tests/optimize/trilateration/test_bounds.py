"""Each relaxation against brute force, at arbitrary prices and decisions."""

import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from sensorproof.optimize.method import Search
from sensorproof.optimize.trilateration.dual import Dual
from sensorproof.optimize.trilateration.lagrangian import assign_levels, level_gains
from sensorproof.optimize.trilateration.limits import IN, OPEN, OUT
from sensorproof.optimize.trilateration.links import list_links
from sensorproof.optimize.trilateration.local_search import FlipSearch
from sensorproof.optimize.trilateration.point_bound import PointBounds
from sensorproof.optimize.trilateration.tree import Incumbent
from tests.scenarios.trilateration.instances import (
    profits_of_feasible_sets,
    random_scenario,
    values_of_all_sets,
)


def obeying(sets, decisions):
    return ((sets == decisions) | (decisions == OPEN)).all(axis=1)


def priced_node(seed):
    """A scenario, its links, decisions, prices, and each point's true best profit at them."""
    scenario, random = random_scenario(seed, 9, constrained=False), np.random.default_rng(seed)
    links = list_links(scenario)
    decisions = random.choice([OUT, IN, OPEN], 9, p=[0.1, 0.2, 0.7]).astype(np.int8)
    prices = links.worth * random.random(len(links)) ** 3 * (decisions == OPEN)[links.site]
    table = np.zeros((9, links.points))
    table[links.site, links.spread(np.arange(links.points))] = prices
    sets, values = values_of_all_sets(scenario)
    best = (values - sets @ table)[obeying(sets, decisions)].max(axis=0)
    return scenario, links, decisions, prices, best


def point_bounds(scenario, links, decisions, prices, effort, negligible=0.0):
    values, usage = np.empty(links.points), np.empty(len(links))
    solver = PointBounds(links, scenario.sites.p_fail, scenario.sensors_used, 9, negligible)
    solver.solve(np.arange(links.points, dtype=np.int32), decisions, prices, effort, values, usage)
    return values, usage


@pytest.mark.parametrize("seed", range(24))
def test_a_points_search_is_exact_and_every_shortcut_is_above_it(seed):
    scenario, links, decisions, prices, best = priced_node(seed)
    assert point_bounds(scenario, links, decisions, prices, 1000)[0] == pytest.approx(best)
    short, kept = links.shortened(np.full(links.points, 3))
    for effort in (0, 1, 1000):
        for negligible in (0.0, 0.5):
            for some, priced in ((links, prices), (short, prices[kept])):
                values, _ = point_bounds(scenario, some, decisions, priced, effort, negligible)
                assert (values >= best - 1e-12).all()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("effort", [0, 1000])
def test_usage_is_a_subgradient(seed, effort):
    scenario, links, decisions, prices, _ = priced_node(seed)
    other = prices * np.random.default_rng(0).uniform(0.9, 1.1, len(prices))
    values, usage = point_bounds(scenario, links, decisions, prices, effort)
    moved = point_bounds(scenario, links, decisions, other, effort)[0].sum()
    assert moved >= values.sum() - usage @ (other - prices) - 1e-4


@pytest.mark.parametrize("seed", range(24))
def test_the_assignment_bounds_the_subproblems_and_is_exact_for_equal_probabilities(seed):
    scenario, links, decisions, prices, best = priced_node(seed)
    bound, _ = assign_levels(links, level_gains(scenario, links, decisions), prices)
    assert bound >= best.sum() - 1e-9
    if np.ptp(scenario.sites.p_fail) == 0:
        everything = np.full(9, OPEN, np.int8)
        bound, _ = assign_levels(links, level_gains(scenario, links, everything), 0 * prices)
        assert bound == pytest.approx(values_of_all_sets(scenario)[1][-1].sum())


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("most", [1000, 1])
def test_the_dual_and_its_probes_bound_every_feasible_design(seed, most):
    scenario = random_scenario(seed, 11)
    incumbent = Incumbent(scenario, Search(600, np.random.default_rng(0)))
    links = list_links(scenario, most)
    sets, profits = profits_of_feasible_sets(scenario)
    decisions = incumbent.limits.settled(incumbent.limits.decisions)
    dual = Dual(links, incumbent, 1e-7)
    trial, _ = dual.descend(decisions, dual.first_trial(decisions, links.worth / 4), 40, 40)
    assert trial.bound >= profits.max() - 1e-9
    assert links.ceiling(scenario.sensors_used) >= profits.max()
    for site in np.flatnonzero(decisions == OPEN):
        for decision in (OUT, IN):
            truth = profits[sets[:, site] == decision].max(initial=-np.inf)
            assert dual.probe(trial, decisions, int(site), decision) >= truth - 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_local_search_keeps_exact_margins(seed):
    scenario, random = random_scenario(seed, constrained=False), np.random.default_rng(seed)
    search = Search(600, random)
    local = FlipSearch(
        scenario, list_links(scenario), Incumbent(scenario, search).limits, search, 0.0
    )
    worth, bits = values_of_all_sets(scenario)[1].sum(axis=1), 2 ** np.arange(8)
    for site in random.integers(8, size=20):
        local.flip(int(site))
        now = bits @ local.chosen
        assert local.profit == pytest.approx(worth[now] - scenario.sites.cost @ local.chosen)
        assert local.margin == pytest.approx(worth[now | bits] - worth[now & ~bits], abs=1e-4)


def printed_gains(scores, p_fail, used=3):
    """Gamma as Section 3.3 of the paper prints it, by sensor (nearest first) and level."""
    count = len(scores)

    def valued(group, level):
        """A combination's score times beta. Dummies lie beyond every real sensor."""
        nearer = range(count if len(group) < used else max(group))
        others = sorted((p_fail[j] for j in nearer if j not in group), reverse=True)
        beta = np.prod(1 - p_fail[list(group)]) * np.prod(others[: level - used])
        return scores[list(group)].sum() * beta * (level - used <= len(others))

    gains = np.zeros((count, count))
    for sensor, t in product(range(count), range(1, count + 1)):
        for level in range(max(t, used), used + t):
            size = used - 1 - level + t
            terms = [
                max(
                    valued((*group, sensor), level) - (1 - p_fail[sensor]) * valued(group, level), 0
                )
                for group in combinations(range(sensor), size)
            ]
            gains[sensor, t - 1] += sum(sorted(terms, reverse=True)[: math.comb(t - 1, size)])
    return gains


@pytest.mark.parametrize(
    ("p_fail", "printed", "truth"), [([0.2, 0.2, 0.2], 1.92, 1.92), ([0.2, 0.1, 0.2], 1.978, 2.01)]
)
def test_the_printed_gamma_is_no_bound_with_unequal_probabilities(p_fail, printed, truth):
    scores, p_fail = np.array([1, 0.9, 0.5]), np.array(p_fail)
    gains = printed_gains(scores, p_fail)
    assert gains[linear_sum_assignment(gains, maximize=True)].sum() == pytest.approx(printed)
    # With three sensors and N = 3, each is used whenever it works.
    assert scores @ (1 - p_fail) == pytest.approx(truth)


@pytest.mark.parametrize("width", [8, 50])
def test_limited_lists_hold_each_points_best_links(width):
    scenario = random_scenario(2, sites=200)
    links, expected = (
        list_links(scenario, 5 * width),
        list_links(scenario).shortened(np.full(5, width))[0],
    )
    assert links.worth == pytest.approx(expected.worth)
    assert links.beyond == pytest.approx(expected.beyond)
    assert links.site.tolist() == expected.site.tolist()
