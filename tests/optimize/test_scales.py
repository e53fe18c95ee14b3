"""Every exact method against enumeration, with objectives from 1e-12 to 1e12.

Each case is solved in three ways: with all its numbers scaled alike, with one site or point far
above the others, and with numbers spread over all those scales at once.
"""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from sensorproof.core.errors import InfeasibleError
from sensorproof.optimize import corridor, coverage, detection, discrimination, trilateration
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.precision import OPTIMALITY_GAP
from sensorproof.scenarios.corridor.scenario import Corridor
from tests.optimize.corridor import cases as corridors
from tests.scenarios.coverage import cases as coverages
from tests.scenarios.detection import cases as detections
from tests.scenarios.discrimination import fields
from tests.scenarios.trilateration import instances

SCALES = (1e-12, 1e-9, 1e-6, 1e-3, 1e3, 1e6, 1e9, 1e12)
ROUNDS = [0, *(pytest.param(number, marks=pytest.mark.slow) for number in (1, 2))]

every_round = pytest.mark.parametrize("number", ROUNDS)


def cases(number, size):
    """A seed, a scale, and a factor for each of `size` numbers."""
    for seed, scale in enumerate(SCALES, start=number * len(SCALES)):
        random, factors = np.random.default_rng(seed), np.full(size, scale)
        if seed % 3 == 1:
            factors[random.integers(size)] *= 1e18 if scale < 1 else 1e-18
        if seed % 3 == 2:
            factors = 10 ** random.uniform(-12, 12, size)
        yield seed, scale, factors


def with_costs(scenario, factors, scale):
    limits = scenario.constraints
    limits = replace(limits, budget=limits.budget and limits.budget * scale)
    sites = replace(scenario.sites, cost=scenario.sites.cost * factors)
    return replace(scenario, sites=sites, constraints=limits)


def is_proved(scenario, method, truth):
    """It fails on any claim that is false."""
    try:
        design = solve_design(scenario, method, time_limit=20)
    except InfeasibleError:
        assert np.isinf(truth) or scenario.constraints.budget < scenario.candidates.cost.min()
        return True
    sign, slack = -1 if design.goal.maximise else 1, 1.01 * OPTIMALITY_GAP * abs(truth)
    assert sign * design.objective >= sign * truth - slack
    assert sign * design.bound <= sign * truth + slack, (method, design.status)
    return design.status == "optimal"


@every_round
def test_coverage(number):
    milp = coverage.METHODS["milp"]
    methods = [coverage.METHODS["auto"](), milp(), milp(backend="cbc"), coverage.BranchAndCut()]
    for seed, scale, factors in cases(number, 7):
        scenario = with_costs(coverages.random_scenario(seed), factors, scale)
        truth = coverages.least_cost(scenario)
        assert all(is_proved(scenario, method, truth) for method in methods), seed


@pytest.mark.parametrize("dear", [1e9, 1e18])
def test_one_very_dear_site_changes_nothing_in_a_larger_field(dear):
    scenario = coverages.random_scenario(2, sites=24, points=20, limits=False)
    without = replace(scenario, constraints=replace(scenario.constraints, forbidden=(3,)))
    milp = coverage.METHODS["milp"]
    truth = solve_design(without, milp()).objective
    scenario = with_costs(scenario, np.where(np.arange(24) == 3, dear, 1), 1)
    for method in (
        coverage.METHODS["auto"](),
        milp(),
        milp(backend="cbc"),
        coverage.BranchAndCut(),
    ):
        assert is_proved(scenario, method, truth)


@every_round
def test_discrimination(number):
    for seed, scale, factors in cases(number, 5):
        keys = {"budget": 6} if seed % 2 else {}
        scenario = with_costs(fields.random_field(seed, sites=5, **keys), factors, scale)
        truth = fields.optimum(scenario)
        methods = (discrimination.WeightingSearch(), discrimination.METHODS["exact"](backend="cbc"))
        assert all(is_proved(scenario, method, truth) for method in methods), seed


@every_round
def test_trilateration(number):
    for seed, scale, factors in cases(number, 8):
        scenario = with_costs(instances.random_scenario(seed, points=3), factors, scale)
        scenario = replace(scenario, accuracy_value=scenario.accuracy_value * scale)
        if len(instances.profits_of_feasible_sets(scenario)[1]):
            truth = instances.least_objective(scenario)
            for name in ("exact", "lagrangian"):
                assert is_proved(scenario, trilateration.METHODS[name](), truth), seed


@every_round
def test_trilateration_by_its_tree(number, monkeypatch):
    monkeypatch.setattr(trilateration.exact, "is_tiny", lambda incumbent: False)
    test_trilateration(number)


@every_round
def test_corridor(number):
    for seed, _, factors in cases(number, 81):
        random = np.random.default_rng(seed)
        errors = corridors.growing_errors(random, 7) * factors.reshape(9, 9)
        limits = replace(corridors.Constraints(), max_sensors=3)
        for p_fail, method in ((0.2, corridor.METHODS["exact"]), (0, corridor.FailureFreeMilp)):
            scenario = Corridor.from_link_errors(errors, p_fail=p_fail, constraints=limits)
            truth = min(map(scenario.objective, corridors.feasible_designs(scenario)))
            assert is_proved(scenario, method(), truth), seed


@every_round
@pytest.mark.parametrize("backend", [None, "cbc"])
def test_detection(number, backend):
    for seed, scale, factors in cases(number, 7):
        scenario = detections.random_scenario(seed, count=3)
        weighted = replace(scenario, points=replace(scenario.points, demand=factors))
        faint = replace(scenario, decay=abs(np.log(scale)) / 4, max_miss=np.ones(7), mean_weight=0)
        for problem, method in (
            (weighted, detection.METHODS["max-points"](backend=backend)),
            (faint, detection.METHODS["respire"](backend=backend)),
        ):
            designs = itertools.combinations(range(9), 3)
            truth = max(method.objective(problem, design) for design in designs)
            assert is_proved(problem, method, truth), seed
