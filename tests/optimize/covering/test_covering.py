import itertools

import numpy as np
import pytest

from sensorproof.core.errors import InfeasibleError
from sensorproof.optimize.covering import (
    CoveringModel,
    LocalSearch,
    cheapest_cover,
    cores,
    driver,
    greedy_cover,
    greedy_order,
    lagrangian_bound,
    most_rows,
    solve_cover,
    stages,
)
from sensorproof.optimize.method import Search
from sensorproof.scenarios.constraints import Constraints


def search(seconds=30):
    return Search(seconds, np.random.default_rng(0))


def random_case(seed):
    """A model, and each placement within its constraints with the rows that it meets."""
    random = np.random.default_rng(seed)
    site = np.repeat(np.arange(6), random.integers(1, 3, 6))
    matrix = random.random((9, len(site))) * (random.random((9, len(site))) < 0.6)
    need = random.uniform(0.2, 1.0, 9)
    if seed % 2:
        matrix, need = np.ceil(matrix), random.integers(0, 3, 9).astype(float)
    cost = random.integers(0, 5, len(site)) * 0.5 if seed % 3 else random.uniform(1, 3, len(site))
    limits = Constraints(
        max_sensors=4 if seed % 4 == 0 else None,
        budget=6.0 if seed % 5 < 2 else None,
        required=(1,) if seed % 7 < 3 else (),
        forbidden=(4,) if seed % 6 == 1 else (),
        min_sensors=4 if seed % 8 == 3 else 0,
    )
    met = {}
    for picks in itertools.product(*([None, *np.flatnonzero(site == s)] for s in range(6))):
        chosen = [int(pick) for pick in picks if pick is not None]
        if (
            limits.min_sensors <= len(chosen) <= (limits.max_sensors or 99)
            and cost[chosen].sum() <= (limits.budget or 99)
            and all(picks[s] is not None for s in limits.required)
            and all(picks[s] is None for s in limits.forbidden)
        ):
            met[tuple(chosen)] = matrix[:, chosen].sum(axis=1) >= need
    return CoveringModel.from_arrays(matrix, need, cost, site, limits), met


def descend(model, slices, steps):
    walk, best = LocalSearch(model, np.random.default_rng(1)), None
    for number in range(1, slices + 1):
        while (found := walk.next_cover(10**12, number * steps - walk.steps)) is not None:
            best = found
            if not model.total(found):
                return best, walk
            walk.demand_below(model.total(found))
    return best, walk


@pytest.mark.parametrize("seed", range(28))
def test_every_route_agrees_with_enumeration(seed):
    model, met = random_case(seed)
    covers = {placement for placement, rows in met.items() if rows.all()}
    least = min(map(model.total, covers), default=np.inf)
    assert lagrangian_bound(model, iterations=60) <= least + 1e-9
    walked, _ = descend(model, 1, 3000)
    if not covers:
        assert walked is None
        with pytest.raises(InfeasibleError):
            cheapest_cover(model, search())
        return
    assert walked in covers
    assert model.total(walked) == pytest.approx(least)
    solution = cheapest_cover(model, search(), backend="cbc" if seed % 4 == 2 else "highs")
    assert solution.placement in covers
    assert (model.total(solution.placement), solution.bound) == pytest.approx((least, least))
    if (greedy := greedy_cover(model)) is not None:
        assert model.without_limits().feasible(greedy)


@pytest.mark.parametrize("seed", [0, 4, 5, 8, 11, 12, 15, 16, 20, 35])
def test_most_rows_agrees_with_enumeration(seed):
    model, met = random_case(seed)
    values = np.random.default_rng(seed).uniform(1, 5, 9)
    found = most_rows(model, search(), values)
    assert values @ met[found] == pytest.approx(max(values @ rows for rows in met.values()))


@pytest.mark.parametrize("seed", range(14))
def test_the_stages_for_larger_models_agree_with_enumeration(seed, monkeypatch):
    for name in ("_TINY_COLUMNS", "_LARGE_COLUMNS", "_LONG_PATIENCE"):
        monkeypatch.setattr(driver, name, 0)
    monkeypatch.setattr(cores, "_LARGEST_CORE", 1)
    monkeypatch.setattr(stages, "_FIRST_TURN", 200_000)
    model, met = random_case(seed)
    least = min((model.total(p) for p, rows in met.items() if rows.all()), default=np.inf)
    cover = solve_cover(model, search(60), patience=20)
    assert (cover.cost, cover.bound) == pytest.approx((least, least))


def test_slicing_does_not_change_the_walk():
    random = np.random.default_rng(3)
    model = CoveringModel.from_arrays(random.random((80, 60)) ** 6, 1.0, random.uniform(1, 2, 60))
    (first, whole), (second, sliced) = descend(model, 1, 600), descend(model, 60, 10)
    assert (first, whole.placement) == (second, sliced.placement)


def test_rows_added_on_demand_give_the_same_optimum():
    matrix = (np.random.default_rng(5).random((60, 30)) < 0.2) * 1.0

    def missing(placement):
        broken = matrix[matrix[:, list(placement)].sum(axis=1) < 1]
        return (broken[:3], 1.0) if len(broken) else None

    whole = solve_cover(CoveringModel.from_arrays(matrix), search())
    lazy = solve_cover(CoveringModel.from_arrays(matrix[:2]), search(), missing_rows=missing)
    assert lazy.settled
    assert (lazy.cost, missing(lazy.placement)) == (whole.cost, None)


@pytest.mark.parametrize(("short_by", "cost"), [(1e-11, 2), (1e-7, 5)])
def test_the_solver_is_held_to_the_checkers_tolerance(short_by, cost):
    model = CoveringModel.from_arrays([[0.4, 0.6 - short_by, 1.0]], 1.0, np.array([1.0, 1, 5]))
    cover = solve_cover(model, search())
    assert (cover.cost, cover.bound) == (cost, cost)


def test_unreachable_rows_count_one_candidate_a_site():
    model = CoveringModel.from_arrays([[0.6, 0.6, 0], [0.6, 0, 0.6], [0, 0, 0]], site=[0, 0, 1])
    assert model.unreachable().tolist() == [0, 2]


def test_bounds_round_up_to_a_cost_that_can_occur():
    model = CoveringModel.from_arrays(np.eye(2), cost=np.array([0.3, 0.45]))
    assert [model.round_up(b) for b in (0.31, 0.45 + 1e-12)] == pytest.approx([0.45, 0.45])
    assert CoveringModel.from_arrays(np.eye(2), cost=np.array([1, np.pi])).round_up(0.5) == 0.5


@pytest.mark.parametrize(
    ("limits", "remedy"),
    [
        (Constraints(max_sensors=2), "Allow 3 sensors, the least"),
        (Constraints(budget=5_999_901), "of 5999901. Raise the budget to 6000000, the least"),
    ],
)
def test_a_refusal_names_the_limit_that_would_do(limits, remedy):
    cost = np.array([1e6, 2e6, 3e6])
    model = CoveringModel.from_arrays(np.eye(3), cost=cost, constraints=limits)
    with pytest.raises(InfeasibleError, match=remedy):
        cheapest_cover(model, search())


def test_greedy_order_takes_the_most_valuable_column_each_time():
    random = np.random.default_rng(3)
    matrix, values = random.random((40, 15)) < 0.2, random.random(40)
    left, expected = values.copy(), []
    while (gains := left @ matrix).any():
        expected.append(gains.argmax())
        left[matrix[:, expected[-1]]] = 0.0
    assert list(greedy_order(CoveringModel.from_arrays(matrix), values)) == expected
