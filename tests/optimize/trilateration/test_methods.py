from dataclasses import replace

import numpy as np
import pytest

from sensorproof.core.errors import InputError
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.milp import process
from sensorproof.optimize.trilateration import (
    METHODS,
    TrilaterationExact,
    TrilaterationLagrangian,
    TrilaterationMilp,
    exact,
    tree,
)
from sensorproof.scenarios.constraints import Constraints
from tests.scenarios.trilateration.instances import build, least_objective, random_scenario

PATIENT = 600


@pytest.fixture
def searching(monkeypatch):
    """Makes the default method search where it would enumerate."""
    monkeypatch.setattr(exact, "is_tiny", lambda _: False)


def assert_proves_the_optimum(scenario, method):
    design, truth = solve_design(scenario, method, time_limit=PATIENT), least_objective(scenario)
    assert design.status == "optimal"
    assert design.objective == pytest.approx(truth, rel=1e-6, abs=1e-9)
    assert all(bound is None or bound <= truth + 1e-6 * abs(truth) for *_, bound in design.trace)
    return design


@pytest.mark.parametrize("seed", range(16))
def test_the_default_on_tiny_cases(seed):
    assert_proves_the_optimum(random_scenario(seed), TrilaterationExact())


@pytest.mark.usefixtures("searching")
@pytest.mark.parametrize("seed", range(20))
def test_the_default_search(seed):
    assert_proves_the_optimum(random_scenario(seed, 11, 7), TrilaterationExact())


@pytest.mark.usefixtures("searching")
@pytest.mark.parametrize("seed", range(12))
def test_the_tree_finds_the_optimum_without_the_local_search(seed, monkeypatch):
    monkeypatch.setattr(exact.FlipSearch, "descend", lambda *_, **__: None)
    monkeypatch.setattr(exact.FlipSearch, "anneal", lambda *_: None)
    monkeypatch.setattr(exact._DualTree, "_round", lambda *_: None)
    assert_proves_the_optimum(random_scenario(seed), TrilaterationExact())


@pytest.mark.parametrize("seed", range(16))
def test_the_lagrangian_method(seed):
    assert_proves_the_optimum(random_scenario(seed), TrilaterationLagrangian())


def test_a_full_queue_turns_the_tree_depth_first(monkeypatch):
    monkeypatch.setattr(tree, "_QUEUE_BYTES", 2000)
    design = assert_proves_the_optimum(
        random_scenario(2, constrained=False), TrilaterationLagrangian()
    )
    assert design.details["nodes"] > 2


@pytest.mark.parametrize("seed", range(8))
def test_the_linearised_program(seed):
    assert_proves_the_optimum(random_scenario(seed, 4, 2), TrilaterationMilp())


@pytest.mark.parametrize("method", METHODS.values())
def test_a_design_is_empty_where_no_sensor_pays_and_says_so(method):
    design = solve_design(build(case="grid-2x3", accuracy_value=0.1), method())
    assert (design.sensors, design.status) == ((), "optimal")
    assert "accuracy_value" in design.notes[0]


@pytest.mark.usefixtures("searching")
@pytest.mark.parametrize("method", METHODS.values())
@pytest.mark.parametrize(
    "change",
    [
        {"constraints": Constraints(max_sensors=0)},
        {"constraints": Constraints(max_sensors=2, required=(0, 1))},
        {"constraints": Constraints(forbidden=(0, 1, 2))},
        {"accuracy_value": 0.0},
        {"accuracy_value": 1e9, "constraints": Constraints(max_sensors=2)},
        {"sensors_used": 6},
    ],
)
def test_edge_cases(method, change):
    assert_proves_the_optimum(replace(random_scenario(1, 3, 2, False), **change), method())


@pytest.mark.parametrize(
    ("grid", "objective", "sensors", "published"),
    [
        ("2x3", -1.33, 2, -1.31),
        ("3x3", -25.05, 4, -24.28),
        ("4x4", -77.54, 5, -77.38),
        ("5x5", -155.65, 8, -150.78),
        ("6x6", -244.35, 14, -243.48),
        ("7x7", -365.38, 21, -360.99),
        ("8x8", -494.62, 30, -489.07),
    ],
)
def test_the_grids_are_proved_and_lie_near_table_1(grid, objective, sensors, published):
    design = solve_design(build(case=f"grid-{grid}"), TrilaterationExact(), time_limit=PATIENT)
    assert (design.status, len(design.sensors)) == ("optimal", sensors)
    assert design.objective == pytest.approx(objective, abs=0.005)
    assert design.objective == pytest.approx(published, rel=0.035)
    _, best, bounds = np.array(design.trace, dtype=float).T
    assert (np.diff(best) <= 1e-9).all()
    assert (np.diff(bounds[~np.isnan(bounds)]) >= -1e-5 * abs(objective)).all()


@pytest.mark.parametrize("method", [TrilaterationExact, TrilaterationLagrangian])
def test_with_no_time_there_is_still_a_design_and_a_valid_bound(method):
    design = solve_design(build(case="grid-8x8", required_sites=["s9"]), method(), time_limit=0)
    assert design.status == "feasible"
    assert design.bound < -494.62 < design.objective


def test_a_solver_stopped_with_nothing_still_leaves_a_design_and_a_valid_bound(monkeypatch):
    monkeypatch.setattr(process, "call", lambda *_, **__: None)
    design = solve_design(build(case="grid-2x3", required_sites=["s1"]), TrilaterationMilp())
    assert ([sensor.site for sensor in design.sensors], design.status) == (["s1"], "feasible")
    assert design.bound < -1.33 < design.objective


@pytest.mark.parametrize(
    ("method", "keys"),
    [(TrilaterationMilp, {"case": "grid-3x3"}), (TrilaterationLagrangian, {"grid": [20, 20]})],
)
def test_the_papers_methods_refuse_what_is_too_large_for_them(method, keys):
    with pytest.raises(InputError, match=r"limit of .* Use the default method"):
        solve_design(build(**keys), method())
