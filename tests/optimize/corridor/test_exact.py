import functools
import itertools

import numpy as np
import pytest

from benchmarks import corridor_exact
from sensorproof.optimize.corridor import METHODS, CorridorExact, bounds, exact
from sensorproof.optimize.corridor.chain import Chain
from sensorproof.optimize.corridor.sweep import BeamSearch, BestPicks
from sensorproof.optimize.design import solve_design
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.scenario import Corridor
from tests.optimize.corridor.cases import PAPER, feasible_designs, growing_errors, random_corridor

SEEDS = range(40)


@functools.cache
def solved(seed):
    corridor = random_corridor(seed, 8)
    return corridor, min(map(corridor.objective, feasible_designs(corridor)))


@pytest.mark.parametrize("count_is_priced", [False, True])
def test_agrees_with_enumeration(count_is_priced, monkeypatch):
    if count_is_priced:
        monkeypatch.setattr(bounds, "_TABLE_CELLS", 200)
    for seed in SEEDS:
        corridor, best = solved(seed)
        design = solve_design(corridor, CorridorExact())
        assert (design.status, design.objective) == ("optimal", pytest.approx(best)), seed
        assert all(bound <= best + 1e-9 for _, _, bound in design.trace), seed


@pytest.mark.parametrize("dominance", [False, True])
def test_a_sweep_is_valid_however_narrow_and_wherever_it_is_stopped(dominance):
    for seed in SEEDS:
        corridor, optimum = solved(seed)
        chain = Chain.of(corridor)
        # With no bound to speak of, everything rests on the sweep and on dominance.
        blind = [bounds.BoundTable(np.zeros((1, *chain.errors.shape)), 0.0, 0.0)]
        for width, steps in ((1, 99), (3, 99), (300, seed % 9), (300, 99)):
            best, clock = BestPicks((), 1e9), itertools.count()
            sweep = BeamSearch(chain, blind, best, width, dominance)
            assert sweep.run(lambda: next(clock) >= steps) <= optimum + 1e-9  # noqa: B023
        assert not corridor.violations(chain.placement(best.picks))
        assert corridor.objective(chain.placement(best.picks)) == pytest.approx(optimum), seed


def test_the_tight_bound_lies_between_the_loose_one_and_the_optimum():
    raised = 0
    for seed in SEEDS:
        corridor, best = solved(seed)
        chain = Chain.of(corridor)
        for table in bounds.loose_tables(chain, best + 1, lambda: False)[:2]:
            loose = table.bound(chain)
            bounds.tighten(chain, table, lambda: False)
            assert loose - 1e-9 <= table.bound(chain) <= best + 1e-9
            raised += table.bound(chain) > loose + 1e-6
    assert raised > 10


def test_the_papers_example_needs_only_two_detectors():
    design = solve_design(
        Corridor.from_link_errors(PAPER, constraints=Constraints(3)), CorridorExact()
    )
    assert (design.objective, design.status, len(design.sensors)) == (0, "optimal", 2)


def test_no_detector_can_be_best():
    errors = np.ones((6, 6))
    design = solve_design(Corridor.from_link_errors(errors, p_fail=[0, 0.5, 1, 1]), CorridorExact())
    assert (design.sensors, design.objective, design.status) == ((), 1, "optimal")


@pytest.fixture(scope="module")
def long_corridor():
    random = np.random.default_rng(0)
    errors, cost = growing_errors(random, 50), random.uniform(0.5, 1.5, 50)
    limits = Constraints(12, 10.0, required=(7,), forbidden=(8, 30))
    return Corridor.from_link_errors(errors, p_fail=0.3, cost=cost, constraints=limits)


def test_the_shortest_limit_still_gives_a_design_and_a_valid_bound(long_corridor):
    proven = solve_design(long_corridor, CorridorExact(), time_limit=600)
    hurried = solve_design(long_corridor, CorridorExact(), time_limit=1e-6)
    assert (proven.status, hurried.status) == ("optimal", "feasible")
    assert 0 < hurried.bound < proven.objective <= hurried.objective
    _, objectives, lower = np.transpose(proven.trace)
    assert (np.diff(objectives) <= 1e-9).all()
    assert (np.diff(lower) >= -1e-9).all()


@pytest.mark.parametrize("name", METHODS)
def test_every_method_keeps_the_limits_with_no_time(long_corridor, name):
    design = solve_design(long_corridor, METHODS[name](), time_limit=1e-6)
    assert "8" in [sensor.site for sensor in design.sensors]
    assert design.cost <= 10


def test_a_start_from_a_sample_of_the_sites_changes_no_optimum(monkeypatch):
    monkeypatch.setattr(exact, "_COARSE_NODES", 4)
    for seed in range(20):
        corridor, best = solved(seed)
        assert solve_design(corridor, CorridorExact()).objective == pytest.approx(best), seed


def test_a_short_memory_changes_no_optimum(monkeypatch):
    monkeypatch.setattr(bounds, "_MEMORY_NODES", 2)
    monkeypatch.setattr(bounds, "_MEMORY_DETECTORS", 0)
    for seed in range(20):
        corridor, best = solved(seed)
        assert solve_design(corridor, CorridorExact()).bound == pytest.approx(best), seed


@pytest.mark.realdata
def test_it_proves_the_papers_size_on_i24(real_data):
    corridor = corridor_exact.i24(87, 16, {"hub": corridor_exact.HUB, "far": 0.3})
    design = solve_design(corridor, CorridorExact(), time_limit=600)
    assert design.status == "optimal"
    chosen = set(corridor.placement(design.sensors))
    swaps = (chosen - {old} | {new} for old in chosen for new in set(range(87)) - chosen)
    assert design.objective <= min(corridor.objective(tuple(sorted(swap))) for swap in swaps)
