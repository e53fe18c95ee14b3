import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.coverage import published
from sensorproof.core.errors import InfeasibleError, SensorproofError
from sensorproof.optimize.coverage import METHODS, BranchAndCut, CoverageAuto, CoverageMilp, Pattern
from sensorproof.optimize.design import solve_design
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.coverage import SensorType, paper_scenario
from tests.scenarios.coverage.cases import least_cost, random_scenario

PATIENT = 600
"""Seconds: room to compile every kernel on a busy machine."""

SWITCHES = ("gomory_cuts", "cover_cuts", "gub_cover_cuts", "isomorphism_pruning")
EXACT = {
    "auto": CoverageAuto(),
    "formulation 1": CoverageMilp(formulation=1),
    "formulation 2": CoverageMilp(),
    "cbc": CoverageMilp(backend="cbc"),
    "branch-and-cut": BranchAndCut(),
}


def only(*switches):
    return BranchAndCut(**{switch: switch in switches for switch in SWITCHES})


@pytest.mark.parametrize("survive", [0, 1])
@pytest.mark.parametrize("name", EXACT)
def test_exact_methods_match_enumeration(name, survive):
    method = EXACT[name].model_copy(update={"survive": survive})
    for seed in range(10 - 4 * survive):
        scenario = random_scenario(seed, sites=6, points=5)
        if np.isinf(truth := least_cost(scenario, survive)):
            with pytest.raises(InfeasibleError):
                solve_design(scenario, method)
        else:
            design = solve_design(scenario, method)
            assert (design.status, design.cost) == ("optimal", pytest.approx(truth))


@pytest.mark.parametrize("survive", [0, 1, 2])
def test_the_pattern_finds_a_design_whenever_there_is_one(survive):
    for seed in range(12):
        scenario = random_scenario(seed, limits=False)
        if np.isfinite(truth := least_cost(scenario, survive)):
            design = solve_design(scenario, Pattern(survive=survive))
            assert design.cost >= truth - 1e-9
            assert design.details["survives"] >= survive


def test_a_design_for_two_failures_survives_every_pair():
    scenario = paper_scenario("B", 1, 3)
    design = solve_design(scenario, CoverageAuto(survive=2))
    placement = scenario.placement(design.sensors)
    for left in itertools.combinations(placement, len(placement) - 2):
        assert scenario.shortfalls(left) == []
    assert design.cost == least_cost(scenario, 2)
    assert "if 3 sensors fail" in CoverageAuto(survive=3).shortfalls(scenario, placement)[0]


@pytest.mark.parametrize("row", [("A", 1, 9), ("A", 2, 8), ("B", 1, 7), ("B", 2, 5), ("C", 1, 8)])
def test_the_default_proves_published_optima(row):
    design = solve_design(paper_scenario(*row), CoverageAuto(), time_limit=PATIENT)
    assert (design.status, design.cost) == ("optimal", published()[row])


@pytest.mark.parametrize("row", [("A", 1, 5), ("A", 2, 6), ("B", 1, 8), ("B", 2, 8), ("C", 1, 12)])
def test_the_pattern_gives_published_upper_bounds(row):
    assert solve_design(paper_scenario(*row), Pattern()).cost == published("heuristic")[row]


@pytest.mark.parametrize("kind", ["gomory", "cover", "gub_cover"])
def test_each_kind_of_cut_raises_the_root_bound_alone(kind):
    design = solve_design(paper_scenario("A", 1, 4), only(f"{kind}_cuts"))
    assert (design.status, design.cost) == ("optimal", 14)
    assert [name for name, count in design.details["cuts"].items() if count] == [kind]
    assert design.details["lp_bound"] + 0.01 < design.details["root_bound"] <= 14


def test_isomorphism_pruning_saves_nodes():
    scenario = paper_scenario("B", 1, 4)
    plain, pruned = (solve_design(scenario, m) for m in (only(), only("isomorphism_pruning")))
    assert plain.cost == pruned.cost == 9
    assert plain.details["lp_bound"] == pytest.approx(published("lp_bound")["B", 1, 4], abs=0.01)
    assert (plain.details["symmetries"], pruned.details["symmetries"]) == (1, 8)
    assert pruned.details["nodes"] < plain.details["nodes"]


@pytest.mark.parametrize("name", EXACT)
def test_a_miss_within_a_solver_s_tolerance_is_still_a_miss(name):
    scenario = paper_scenario("A", 1 + 1e-7, 2)
    assert solve_design(scenario, EXACT[name]).cost == least_cost(scenario) == 6


@pytest.mark.parametrize("name", [name for name in METHODS if name != "backup"])
def test_with_no_time_there_is_still_a_design_and_any_bound_holds(name):
    design = solve_design(paper_scenario("C", 1, 10), METHODS[name](), time_limit=1e-3)
    assert (design.bound or 0) <= 26 <= design.cost


@pytest.mark.parametrize("name", [name for name in METHODS if name != "backup"])
def test_a_budget_that_is_too_small_is_told_the_least_that_would_do(name):
    scenario = replace(paper_scenario("A", 1, 3), constraints=Constraints(budget=7))
    with pytest.raises(InfeasibleError, match="budget to 8"):
        solve_design(scenario, METHODS[name]())


def test_a_pattern_over_a_feasible_budget_is_not_called_infeasible():
    scenario = replace(paper_scenario("A", 1, 3), constraints=Constraints(budget=8))
    with pytest.raises(SensorproofError, match="use the default method"):
        solve_design(scenario, Pattern())


@pytest.mark.parametrize("survive", [0, 1])
def test_points_out_of_reach_are_named_with_the_range_that_would_do(survive):
    scenario = paper_scenario("A", 2.5, 3)
    with pytest.raises(InfeasibleError, match=r"p1, .*p9") as raised:
        solve_design(scenario, CoverageAuto(survive=survive))
    reach = float(re.search(r"range of ([\d.]+) m", str(raised.value))[1])
    enough, less = (
        replace(scenario, types=(SensorType("a", 1, r),)) for r in (reach, reach - 0.01)
    )
    assert np.isfinite(least_cost(enough, survive))
    assert np.isinf(least_cost(less, survive))
