import numpy as np
import pytest

import sensorproof as sp
from sensorproof.sim.corridor import simulator as corridor_simulator
from sensorproof.sim.corridor.models import CorridorOptions, ReplayedDay
from tests.corridors import long_table, queue_corridor, steep_corridor

GIVEN = [{"name": "given", "sensors": ["500", "1500", "2500", "3000"]}]


def steady(**keys):
    speeds = long_table([0, 1000, 2000], range(0, 7200, 300), lambda x, t: 20)
    return queue_corridor(speeds=speeds, free_flow_speed=20, **keys)


def simulator_for(corridor, targets=None, notes=None):
    conditions = sp.Conditions(CorridorOptions(), targets)
    return corridor_simulator.CorridorSimulator(corridor, conditions, notes or sp.Notes())


def observe(corridor, placement, history_for):
    simulator = simulator_for(corridor)
    world = simulator.world(sp.Streams(0))
    observation = simulator.observe(world, placement, history_for(world.duration))
    return {metric.name: observation.measure(metric)[0] for metric in simulator.metrics}


@pytest.mark.parametrize("interval", [7, 60, 300])
def test_without_failures_the_simulator_equals_the_formula(interval):
    results = sp.simulate(queue_corridor(interval=interval), GIVEN, replications=2)
    promised = [row for row in results.comparisons if row.expected is not None]
    assert len(promised) == 3
    for row in promised:
        assert row.realized == pytest.approx(row.expected, rel=1e-8)
        assert row.verdict == "consistent"


def test_with_failures_the_simulator_agrees_with_the_formula():
    results = sp.simulate(queue_corridor(p_fail=0.2), GIVEN, replications=1500)
    for metric in ("link_error", "travel_time_rmse", "travel_time_bias"):
        row = results.comparison("given", metric=metric)
        assert row.realized == pytest.approx(row.expected, abs=row.ci[1] - row.ci[0])
        assert not row.ci[0] <= row.nominal <= row.ci[1]


def test_whole_corridor_errors_by_hand():
    corridor = queue_corridor(speeds=long_table([0, 2000], range(0, 1800, 300), lambda x, t: 10))
    seen = observe(corridor, (), lambda end: sp.History.constant(np.zeros(0, bool), end))
    miss = 200 - 2000 / 29
    assert seen["travel_time_bias"] == pytest.approx(-miss)
    assert seen["travel_time_rmse"] == pytest.approx(miss)
    assert seen["travel_time_mape"] == pytest.approx(miss / 200)
    assert seen["travel_time_p95"] == pytest.approx(miss, rel=0.02)


def test_noise_shrinks_with_the_vehicles_that_a_detector_averages():
    stress = {"name": "noisy", "noise": {"model": "gaussian", "sd": 2}}
    results = sp.simulate(
        steady(), [{"name": "one", "sensors": ["1000"]}], [stress], replications=200
    )
    # Each of two links is off by L / (2 v²) times the error in the mean of 60 spot speeds.
    by_hand = 2 * (1000 / (2 * 20**2)) ** 2 * 2**2 / 60
    assert results.comparison("one", "noisy").realized == pytest.approx(by_hand, rel=0.05)


def test_a_biased_detector_misleads_only_while_its_fault_lasts():
    def half_biased(end):
        up = np.ones((1, 1), bool)
        return sp.History(np.zeros(1), end, up, up, (sp.Fault(0, 0, end / 2, bias=10),))

    assert observe(steady(), (1,), half_biased)["link_error"] == pytest.approx(2 * 10**2 / 2)


def test_with_only_link_errors_a_silent_fault_counts_as_an_outage():
    def faulty_for_a_quarter(end):
        up = np.ones((1, 2), bool)
        return sp.History(np.zeros(1), end, up, up, (sp.Fault(0, -5, end / 4, stuck=True),))

    corridor = steep_corridor(3, 0)
    by_hand = corridor.objective((2,)) / 4 + corridor.objective((0, 2)) * 3 / 4
    assert observe(corridor, (0, 2), faulty_for_a_quarter)["link_error"] == pytest.approx(by_hand)


def test_a_day_too_short_for_one_trip_is_not_replayed():
    times = [*range(0, 900, 60), 86400]
    corridor = queue_corridor(speeds=long_table([0, 2000], times, lambda x, t: 10))
    notes = sp.Notes()
    simulator = simulator_for(corridor, ReplayedDay(), notes)
    assert {simulator.world(sp.Streams(0, run)).duration for run in range(20)} == {900}
    assert "day 2 end before" in notes.warnings[0]
    with pytest.raises(sp.InputError, match="day 2 end before"):
        simulator_for(corridor, ReplayedDay(days=("2",)))


def test_a_replication_in_which_no_vehicle_comes_counts_for_nothing():
    corridor = queue_corridor(speeds=long_table([0, 2000], range(0, 600, 60), lambda x, t: 10))
    notes, seen = sp.Notes(), set()
    simulator = simulator_for(corridor, ReplayedDay(flow=10), notes)
    assert "Raise the flow" in notes.warnings[0]
    for replication in range(12):
        world = simulator.world(sp.Streams(0, replication))
        playing = world, (), sp.History.constant(np.zeros(0, bool), world.duration)
        rmse, vehicles = simulator.observe(*playing).measure(simulator.metrics[1])
        seen.add((round(rmse), vehicles > 0, simulator.film(*playing, frames=2) is not None))
    assert seen == {(0, False, False), (round(200 - 2000 / 29), True, True)}


def test_drivers_of_their_own_pace_spread_trip_times():
    stress = {"name": "mixed", "targets": {"model": "replay", "speed_spread": 0.1}}
    results = sp.simulate(steady(), [{"name": "none", "sensors": []}], [stress], replications=20)
    by_hand = 100 * np.sqrt(np.exp(0.02) - 2 * np.exp(0.005) + 1)
    realized = results.comparison("none", "mixed", "travel_time_rmse").realized
    assert realized == pytest.approx(by_hand, rel=0.02)


def test_counting_one_designs_nodes_alone_changes_nothing(monkeypatch):
    stress = {"name": "s", "targets": "replay", "noise": {"model": "gaussian", "sd": 2}}

    def realized():
        results = sp.simulate(queue_corridor(p_fail=0.2), GIVEN, [stress], replications=4)
        return [row.realized for row in results.comparisons]

    together = realized()
    monkeypatch.setattr(corridor_simulator, "_ALL_LINKS_LIMIT", 0)
    assert realized() == together


def test_more_demand_on_generated_days_means_more_error():
    corridor = sp.build_scenario("corridor", traffic={"days": 1}, site_count=10)
    stresses = [
        {"name": str(demand), "targets": {"model": "generated", "demand": demand, "incidents": 0}}
        for demand in (0.3, 1.1)
    ]
    results = sp.simulate(corridor, [{"name": "none", "sensors": []}], stresses, replications=3)
    assert results.comparison("none", "0.3").realized == pytest.approx(0, abs=1e-6)
    assert results.comparison("none", "1.1").realized > 1000
