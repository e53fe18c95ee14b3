import itertools
import math

import pytest

from sensorproof.core.errors import InfeasibleError, InputError, SensorproofError
from sensorproof.optimize.covering import greedy_cover
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.discrimination import (
    DiscriminationExact,
    DiscriminationLagrangian,
    IdCode,
    Tiling,
    WeightingSearch,
)
from sensorproof.optimize.discrimination.rows import PairRows
from tests.scenarios.discrimination.fields import build, codes_of, optimum, random_field, table

LIMITS = [
    {},
    {"budget": 3},
    {"budget": 5, "required_sites": ["s1"]},
    {"forbidden_sites": ["s0"], "max_sensors": 3},
    {"budget": 6, "max_sensors": 2},
    {"required_sites": ["s2"]},
]


def complete(codes, survive=0):
    pairs = itertools.combinations([frozenset(), *codes], 2)
    return all(len(first ^ second) > survive for first, second in pairs)


@pytest.mark.parametrize("seed", range(18))
def test_methods_agree_with_enumeration(seed):
    survive = int(seed >= 12)
    scenario = random_field(seed, points=5 - survive, **LIMITS[seed % 6])
    best = optimum(scenario, survive)
    backend = "cbc" if seed % 4 == 1 else "highs"
    for method in (
        WeightingSearch(survive=survive),
        DiscriminationExact(survive=survive, backend=backend),
    ):
        if math.isinf(best):
            with pytest.raises(InfeasibleError):
                solve_design(scenario, method)
        else:
            design = solve_design(scenario, method)
            assert (design.objective, design.status) == (pytest.approx(best), "optimal")
    if math.isfinite(best) and not survive:
        design = solve_design(scenario, DiscriminationLagrangian(iterations=12))
        assert design.bound - 1e-9 <= best <= design.objective + 1e-9


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_papers_bound_is_valid_with_unequal_costs(seed):
    scenario = random_field(seed, sites=5, radii=(6, 9), budget=5)
    design = solve_design(scenario, DiscriminationLagrangian(iterations=30))
    every = (p for size in range(1, 6) for p in itertools.combinations(range(10), size))
    valid = (p for p in every if not scenario.violations(p) and not scenario.shortfalls(p))
    assert 0 < design.details["paper_bound"] <= min(map(scenario.paper_objective, valid))


@pytest.mark.parametrize("length", [5, 8, 11])
def test_paths_need_the_known_number_of_sensors(length):
    design = solve_design(build(grid=[length, 1], radii=1), DiscriminationExact())
    assert (design.cost, design.status) == (length // 2 + 1, "optimal")


@pytest.mark.parametrize(
    ("order", "survive"), [("ascending", 0), ("descending", 0), ("random", 0), (None, 1)]
)
def test_id_code_leaves_no_sensor_to_spare(order, survive):
    scenario = build(grid=[6, 5], radii=2)
    design = solve_design(scenario, IdCode(order=order, survive=survive))
    placement = scenario.placement(design.sensors)
    assert complete(codes_of(scenario, placement), survive)
    for fewer in itertools.combinations(placement, len(placement) - 1):
        assert not complete(codes_of(scenario, fewer), survive)


def test_a_baseline_says_when_it_cannot_keep_to_the_budget():
    with pytest.raises(SensorproofError, match="complete codes only"):
        solve_design(build(grid=[5, 5], radii=1, budget=8), IdCode())


@pytest.mark.parametrize("method", [IdCode(), Tiling(), DiscriminationLagrangian(iterations=3)])
def test_a_baseline_tells_its_own_failure_from_an_impossible_limit(method):
    with pytest.raises(InfeasibleError, match="Allow 4 sensors"):
        solve_design(build(grid=[7, 1], radii=1, max_sensors=3), method)


def test_id_code_names_a_count_that_survives_the_failures():
    keys = {"grid": [7, 1], "radii": 1, "sites": table("s", [(x / 2, 0) for x in range(-2, 15)])}
    least = solve_design(build(**keys), DiscriminationExact(survive=1)).cost
    assert least > solve_design(build(**keys), DiscriminationExact()).cost
    with pytest.raises(InfeasibleError, match=f"with any 1 down.*Allow {least:g} sensors"):
        solve_design(build(**keys, max_sensors=3), IdCode(survive=1))


def test_a_baseline_says_when_it_ran_out_of_time():
    keys = {"grid": [5, 5], "radii": 1}
    assert not solve_design(build(**keys), IdCode()).notes
    assert "ran out of time" in solve_design(build(**keys), IdCode(), time_limit=0).notes[0]
    with pytest.raises(SensorproofError, match="raise time_limit"):
        solve_design(build(**keys, budget=20), IdCode(), time_limit=0)


def test_the_tiling_lays_the_papers_65_sensors_and_mends_the_boundary():
    scenario = build(case="13x13")
    design = solve_design(scenario, Tiling())
    assert design.details["tiled"] == 65
    assert design.cost <= 79
    assert complete(codes_of(scenario, scenario.placement(design.sensors)))


def test_the_tiling_needs_a_grid():
    with pytest.raises(InputError, match="regular grid"):
        solve_design(random_field(0), Tiling())


def test_too_large_a_block_is_refused_before_any_search():
    with pytest.raises(InputError, match="116,726,416 entries"):  # 8 * 4 * (37 * 73)**2 / 2
        Tiling().check(build(grid=[20, 20], radii=[1, 18]))


def test_the_first_rank_is_served_first():
    points = table("p", [(x, 0) for x in range(9)], region=list("AAABBBBBB"))
    for first, second in ("AB", "BA"):
        keys = {"grid": [9, 1], "points": points, "radii": [1, 2], "budget": 4}
        design = solve_design(build(**keys, ranks={first: 1, second: 2}), WeightingSearch())
        assert design.details["regions"][first]["quality"] == "completely discriminable"


@pytest.mark.parametrize(
    ("keys", "message", "mended"),
    [
        (
            {"grid": [5, 1], "radii": 1, "forbidden_sites": ["s4", "s5"]},
            "No site can hear point p5. Add a radius of 2 m",
            {"radii": [1, 2], "budget": 9},
        ),
        ({"grid": [3, 1], "radii": 5}, "tell p1 from p2.*Add a radius of 1 m", {"radii": [1, 5]}),
        ({"grid": [7, 1], "radii": 1, "budget": 2}, "Raise the budget to 3, the", {"budget": 3}),
        ({"grid": [7, 1], "radii": 1, "max_sensors": 2}, "Allow 4 sensors", {"max_sensors": 4}),
    ],
)
def test_a_refusal_names_a_change_that_does(keys, message, mended):
    with pytest.raises(InfeasibleError, match=message):
        solve_design(build(**keys), WeightingSearch())
    assert solve_design(build(**keys | mended), WeightingSearch()).status == "optimal"


@pytest.mark.parametrize("survive", [0, 1])
@pytest.mark.parametrize("radius", [1, 2], ids=["all pairs written out", "neighbours first"])
def test_any_cover_that_misses_no_row_is_a_code(radius, survive):
    scenario = build(grid=[9, 9], radii=radius)
    rows = PairRows(scenario, survive)
    model = rows.model()
    while more := rows.missing(placement := greedy_cover(model)):
        model = model.with_rows(*more)
    assert complete(codes_of(scenario, placement), survive)
    assert (len(model.need) > len(PairRows(scenario).model().need)) == (radius == 2)
