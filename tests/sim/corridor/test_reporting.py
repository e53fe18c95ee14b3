"""The clock of reports, on cases worked by hand."""

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.scenarios.corridor import model_traffic
from sensorproof.sim.corridor.models import CorridorOptions
from sensorproof.sim.corridor.reporting import Reporting
from sensorproof.sim.corridor.simulator import CorridorSimulator
from tests.corridors import long_table, queue_corridor


def outage(start, end, noticed=None):
    """Of a lone detector, in 1,800 s."""
    noticed = start if noticed is None else noticed
    starts = np.unique([t for t in (0.0, start, noticed, end) if t < 1800])[:, None]
    working, trusted = ((starts < since) | (starts >= end) for since in (start, noticed))
    return sp.History(starts[:, 0], 1800.0, working, trusted)


def short_road(speed_at, **keys):
    """One metre, so that a trip lies within one interval. Its detector is in the middle."""
    speeds = long_table([0, 1000], range(0, 1800, 300), lambda x, t: speed_at(t))
    sites = {"id": ["d"], "position": [0.5]}
    return queue_corridor(speeds=speeds, sites=sites, start=0, end=1, free_flow_speed=30, **keys)


def measured(corridor, history, **options):
    simulator = CorridorSimulator(corridor, sp.Conditions(CorridorOptions(**options)), sp.Notes())
    seen = simulator.observe(simulator.world(sp.Streams(0)), (0,), history)
    return {metric.name: seen.measure(metric)[0] for metric in simulator.metrics}


SOUND = sp.History.constant(np.ones(1, bool), 1800.0)


@pytest.mark.parametrize(
    ("start", "end", "lost"),
    [(450, 460, [1]), (599, 601, [1, 2]), (600, 900, [2]), (0, 1, [0]), (1000, 9e9, [3, 4, 5])],
)
def test_a_detector_reports_only_the_intervals_that_it_worked_throughout(start, end, lost):
    rounds = Reporting(np.arange(6) * 300.0, 300, 45, outage(start, end))
    assert np.flatnonzero(rounds.lost).tolist() == lost
    assert rounds.arrivals.tolist() == [345, 645, 945, 1245, 1545, 1845]


def test_lost_reports_are_those_that_overlap_an_outage():
    random = np.random.default_rng(3)
    for _ in range(40):
        starts = np.unique(np.append(0.0, random.integers(0, 60, 8) * 30))
        working = random.random((len(starts), 3)) < 0.7
        opens = np.sort(random.choice(20, 12, replace=False)) * 90.0
        overlap = (starts < opens[:, None] + 90) & (np.append(starts[1:], 1800) > opens[:, None])
        rounds = Reporting(opens, 90, 0, sp.History(starts, 1800.0, working, working))
        assert (rounds.lost == overlap @ ~working).all()


@pytest.mark.parametrize("delay", [0, 100, 300, 450])
def test_a_slowdown_is_posted_an_interval_and_the_delay_late(delay):
    corridor = short_road(lambda t: 30 if t < 600 else 10, delay=delay)
    # Until the report of 600-900 s arrives, 1/30 is posted for a trip of 1/10; then 1/20.
    unaware, aware, told = min(300 + delay, 600), 900 - delay, 1500 - delay
    bias = (unaware * (1 / 30 - 1 / 10) + aware * (1 / 20 - 1 / 10)) / told
    seen = measured(corridor, SOUND)
    assert seen["travel_time_bias"] == pytest.approx(bias)
    assert corridor.nominal((0,))["travel_time_bias"] == pytest.approx(bias)
    assert seen == measured(short_road(lambda t: 30 if t < 600 else 10), SOUND, delay=delay)
    assert seen["link_error"] == pytest.approx(4 / 6 * 2 * (0.5 / 20 - 0.5 / 10) ** 2)
    slow = (unaware + aware) / told
    assert seen["trip_time"] == pytest.approx(slow / 10 + (1 - slow) / 30)
    assert seen["trip_time_sd"] == pytest.approx((slow * (1 - slow)) ** 0.5 * 2 / 30, abs=1e-8)


def test_ten_seconds_of_outage_cost_the_next_intervals_drivers_the_report():
    seen = measured(short_road(lambda t: 10), outage(310, 320))
    assert seen["travel_time_bias"] == pytest.approx((4 / 20 + 1 / 30) / 5 - 1 / 10)


def test_the_last_report_stands_while_an_outage_goes_unnoticed():
    seen = measured(short_road(lambda t: 10 if t < 300 else 20), outage(310, 9e9, noticed=1000))
    assert seen["travel_time_bias"] == pytest.approx((3 / 20 + 2 / 30) / 5 - 1 / 20)


def test_speeds_that_alternate_are_always_posted_wrongly():
    speeds = long_table([0, 300], range(0, 10800, 300), lambda x, t: 30 if t % 600 else 10)
    corridor = queue_corridor(speeds=speeds, free_flow_speed=30)
    assert corridor.nominal((0, 1))["travel_time_rmse"] == pytest.approx(19.4, abs=0.3)


@pytest.mark.parametrize(("interval", "delay"), [(2, 0), (7, 10), (60, 45), (300, 700)])
def test_the_formulas_follow_the_simulator_however_the_work_is_cut(interval, delay, monkeypatch):
    whole = queue_corridor(interval=interval, delay=delay)
    monkeypatch.setattr(model_traffic, "_BLOCK", 9000)
    corridor = queue_corridor(interval=interval, delay=delay)
    assert corridor.link_errors == pytest.approx(whole.link_errors, abs=1e-6)
    results = sp.simulate(corridor, [{"name": "d", "sensors": ["1500", "2500"]}], replications=2)
    for metric in ("travel_time_rmse", "travel_time_bias"):
        row = results.comparison("d", metric=metric)
        assert row.realized == pytest.approx(row.expected, rel=1e-8)


def test_finer_departures_keep_the_same_moments():
    coarse, fine = (queue_corridor().departures(per_report=n) for n in (1, 6))
    assert len(fine.weights) > 5 * len(coarse.weights)
    squares = [d.weights @ (d.trip_times**2 + d.trip_variances) for d in (coarse, fine)]
    assert squares[0] == pytest.approx(squares[1])
    assert coarse.speeds @ coarse.weights == pytest.approx(fine.speeds @ fine.weights)
