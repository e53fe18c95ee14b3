import collections
import itertools
from dataclasses import replace

import numpy as np
import pytest

from sensorproof.core.errors import InfeasibleError, InputError
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.detection import (
    METHODS,
    Fewest,
    MaxCoverage,
    MaxPoints,
    Respire,
    RespirePlusPlus,
    tied_designs,
)
from tests.scenarios.detection.cases import (
    build,
    chance_table,
    degrees,
    distance,
    misses,
    random_scenario,
)

RANGE = 3.2


def enumerated(scenario, name, failing=False):
    """The best objective of all designs, or None if none is feasible."""
    sites, demand = range(len(scenario.sites)), scenario.points.demand
    works = 1 - scenario.sites.p_fail if failing else 1
    table = (np.array(chance_table(scenario)) * works).tolist()
    tested = chance_table(scenario, scenario.displacement) if name == "respire++" else table
    if name == "max-coverage":
        tested = [[distance(scenario, p, s) <= RANGE for s in sites] for p in range(len(demand))]
    scores = []
    for size in [scenario.count] if scenario.count else range(len(sites) + 1):
        for sensors in itertools.combinations(sites, size):
            if scenario.violations(sensors):
                continue
            passed = misses(tested, sensors) <= scenario.max_miss
            if scenario.count and name.startswith("max"):
                scores.append(demand @ passed)
            elif passed.all() and not scenario.count:
                return size
            elif passed.all():
                sums, weight = degrees(table, sensors), scenario.mean_weight
                scores.append(weight * np.average(sums, weights=demand) + (1 - weight) * sums.min())
    return max(scores, default=None)


def check(scenario, name, **keys):
    method = METHODS[name](**keys, **({"range": RANGE} if name == "max-coverage" else {}))
    best = enumerated(scenario, name, keys.get("allow_for_failures", False))
    if best is None:
        with pytest.raises(InfeasibleError):
            solve_design(scenario, method)
        return False
    design = solve_design(scenario, method)
    assert (design.objective, design.status) == (pytest.approx(best), "optimal")
    assert design.goal.maximise == bool(scenario.count)
    return True


@pytest.mark.parametrize("name", ["respire", "respire++", "max-points", "max-coverage"])
def test_with_a_count_every_method_matches_enumeration(name):
    sizes = (1, 2, 3) if name.startswith("max") else (4, 5)
    cases = [
        random_scenario(seed, 10, count=sizes[seed // 3 % len(sizes)], limited=seed % 2)
        for seed in range(12)
    ]
    assert sum(check(scenario, name) for scenario in cases) >= 4


@pytest.mark.parametrize("name", METHODS)
def test_with_no_count_every_method_gives_the_fewest(name):
    assert sum(check(random_scenario(seed, limited=seed % 2), name) for seed in range(6)) >= 2


@pytest.mark.parametrize("backend", ["highs", "cbc"])
@pytest.mark.parametrize(("name", "count"), [("respire", 4), ("max-points", 2), ("fewest", None)])
def test_both_milp_solvers_match_enumeration(backend, name, count):
    cases = [random_scenario(seed, count=count, limited=seed % 2) for seed in range(4)]
    assert sum(check(scenario, name, backend=backend) for scenario in cases) >= 2


def test_failures_can_be_allowed_for():
    cases = [random_scenario(seed, count=5) for seed in range(4)]
    assert sum(check(scenario, "respire", allow_for_failures=True) for scenario in cases) >= 2


@pytest.mark.parametrize(
    "keys",
    [{"count": 3}, {"count": 6}, {"count": 4, "required_sites": ["s1"], "forbidden_sites": ["s9"]}],
)
def test_symmetry_loses_no_optimum(keys):
    scenario = build(grid=[4, 3] if keys["count"] == 6 else [4, 4], max_miss=0.7, **keys)
    assert check(scenario, "respire")


@pytest.mark.parametrize(("case", "fewest"), [("small-room", 7), ("medium-room", 8)])
def test_the_papers_fewest_sensors(case, fewest):
    design = solve_design(build(case=case), Fewest())
    assert (design.objective, design.status) == (fewest, "optimal")


def test_respire_in_the_small_room_matches_a_general_solver():
    design = solve_design(build(case="small-room", count=30), Respire())
    assert (design.objective, design.status) == (pytest.approx(4.724126), "optimal")


def test_with_no_time_there_is_still_a_design_and_a_bound():
    design = solve_design(build(case="medium-room", count=30), Respire(), time_limit=0.0)
    assert design.objective <= 3.5296 <= design.bound


def test_of_the_fewest_the_cheapest_is_taken():
    sites = {"id": ["a", "b", "c"], "x": [0, 1, 2], "y": [0, 0, 0], "cost": [5, 9, 2]}
    scenario = build(sites=sites, points={"x": [1], "y": [0]}, decay=0.1)
    assert solve_design(scenario, Fewest()).cost == 2


def test_tied_optima_are_drawn_evenly():
    scenario = random_scenario(4, sites=6, count=3)
    table = chance_table(scenario)
    tied = [
        sensors
        for sensors in itertools.combinations(range(6), 3)
        if (misses(table, sensors) <= scenario.max_miss).all()
    ]
    assert 3 <= len(tied) < 20

    def draws():
        model, random = MaxPoints().model(scenario), np.random.default_rng(1)
        return tied_designs(model, scenario.points.demand, tied[0], random)

    drawn = list(itertools.islice(draws(), 120))
    counts, mean = collections.Counter(drawn), 120 / len(tied)
    assert sorted(counts) == tied
    assert max(abs(count - mean) for count in counts.values()) < 3.5 * mean**0.5
    assert list(itertools.islice(draws(), 5)) == drawn[:5]


def test_the_seed_chooses_among_tied_optima():
    scenario = build(case="small-room", count=15)
    first, again, other = (solve_design(scenario, MaxPoints(), seed=seed) for seed in (1, 1, 2))
    assert first.sensors == again.sensors != other.sensors
    assert first.objective == other.objective == 48


def test_too_low_a_count_names_the_least_that_will_do():
    with pytest.raises(InfeasibleError, match="Raise count to 7, the least"):
        solve_design(build(case="small-room", count=5), Respire())


def test_points_out_of_reach_are_named_with_a_change_that_works():
    sites = {"id": ["a"], "x": [0], "y": [0]}
    keys = {"sites": sites, "points": {"id": ["near", "far"], "x": [0.1, 2], "y": [0, 0]}}
    with pytest.raises(InfeasibleError, match=r"enough for far\. Raise max_miss to 0\.8647"):
        solve_design(build(**keys, decay=1), Respire())
    assert solve_design(build(**keys, decay=1, max_miss=0.8647), Respire()).objective == 1
    with pytest.raises(InfeasibleError, match="lower the displacement"):
        solve_design(build(**keys, decay=1, max_miss=0.8647), RespirePlusPlus())
    with pytest.raises(InfeasibleError, match="range of 2 m"):
        solve_design(build(**keys), MaxCoverage(range=1))
    assert solve_design(build(**keys), MaxCoverage(range=2)).objective == 1


def test_points_behind_a_wall_are_named():
    scenario = random_scenario(2)
    beyond = tuple(np.flatnonzero(scenario.sites.coordinates[:, 0] > 2.5).tolist())
    walled = replace(scenario, constraints=replace(scenario.constraints, forbidden=beyond))
    with pytest.raises(InfeasibleError, match="in sight"):
        solve_design(walled, Respire())


def test_no_requirement_needs_no_sensors():
    assert solve_design(build(case="small-room", max_miss=1), Respire()).sensors == ()


def test_fewest_refuses_a_count():
    with pytest.raises(InputError, match="Remove count"):
        solve_design(build(case="small-room", count=9), Fewest())
