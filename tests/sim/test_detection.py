import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks import detection as benchmark
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.sim.detection import DetectionSimulator
from sensorproof.sim.detection import simulator as module
from sensorproof.sim.detection.noise import Degraded, GaussianDetectionNoise
from sensorproof.sim.history import Fault, History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import SamplingOptions
from sensorproof.sim.targets.models import Waypoint
from tests.scenarios.detection.cases import build, random_scenario

METRICS = {metric.name: metric for metric in DetectionSimulator.metrics}


def simulator_of(scenario, looks=100, targets=None, noise=None):
    options = SamplingOptions(duration=looks, sample_interval=1)
    return DetectionSimulator(scenario, Conditions(options, targets, noise), Notes())


def measured(observation):
    return {name: observation.measure(metric)[0] for name, metric in METRICS.items()}


def play(simulator, placement, history=None, replication=0):
    world = simulator.world(Streams(3, replication))
    history = history or History.constant(np.ones(len(placement), bool), world.duration)
    return simulator.observe(world, placement, history)


def one_sensor(distance, points=1, **keys):
    watched = {"x": [distance] * points, "y": [0] * points}
    return build(sites={"id": ["a"], "x": [0], "y": [0]}, points=watched, **{"decay": 0.5, **keys})


def assert_close(samples, truth):
    assert abs(np.mean(samples) - truth) <= 4 * stats.sem(samples) + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_with_failures_it_agrees_with_the_formula(seed):
    scenario, placement = random_scenario(seed), (0, 1, 4, 5, 8)
    simulator, random = simulator_of(scenario, 20), np.random.default_rng(seed)
    states = random.random((250, 5)) >= scenario.sites.p_fail[list(placement)]
    runs = [
        measured(play(simulator, placement, History.constant(working, 20), replication))
        for replication, working in enumerate(states)
    ]
    for name in ("detection_probability", "mean_detectability"):
        assert_close([run[name] for run in runs], scenario.expected(placement)[name])


def test_with_none_detectability_is_exact_and_each_point_is_mapped():
    scenario, placement = random_scenario(2), (0, 1, 4, 5, 8)
    observation = play(simulator_of(scenario, 20_000), placement)
    found, nominal = measured(observation), scenario.nominal(placement)
    for name in ("mean_detectability", "minimum_detectability"):
        assert found[name] == pytest.approx(nominal[name])
    totals, counts = observation.by_place["detection_probability"]
    truth = 1 - (1 - scenario.chances(placement)).prod(axis=1)
    assert totals / counts == pytest.approx(truth, abs=0.012)
    assert found["worst_point"] == pytest.approx(nominal["worst_point"], abs=0.012)


def test_the_wait_is_geometric_and_cut_off_at_the_end():
    simulator, miss = simulator_of(one_sensor(4, points=200), 10), 1 - math.exp(-2)
    runs = [measured(play(simulator, (0,), replication=number)) for number in range(50)]
    wait = sum(miss**looks for looks in range(1, 11))
    assert_close([run["time_to_first_detection"] for run in runs], wait)
    assert_close([run["never_detected_share"] for run in runs], miss**10)


@pytest.mark.parametrize(
    "history",
    [
        History(np.array([0.0, 30]), 100, np.array([[False], [True]]), np.array([[False], [True]])),
        History(np.array([0.0, 30]), 100, np.array([[False], [True]]), np.ones((2, 1), bool)),
        replace(History.constant(np.ones(1, bool), 100), faults=(Fault(0, -5, 30),)),
        replace(History.constant(np.ones(1, bool), 100), faults=(Fault(0, -5, 30, high=True),)),
    ],
    ids=["noticed", "unnoticed", "pinned to no", "pinned to yes"],
)
def test_a_sensor_that_is_down_or_faulty_detects_nothing(history):
    found = measured(play(simulator_of(one_sensor(0)), (0,), history))
    assert found["detection_probability"] == found["minimum_detectability"] == pytest.approx(0.7)
    assert (found["time_to_first_detection"], found["never_detected_share"]) == (30, 0)


def test_no_sensors_detect_nothing():
    found = measured(play(simulator_of(one_sensor(1), noise=GaussianDetectionNoise(sd=1)), ()))
    assert found["detection_probability"] == 0
    assert (found["time_to_first_detection"], found["never_detected_share"]) == (100, 1)


@pytest.mark.parametrize("noise", [None, GaussianDetectionNoise(sd=0.5)])
def test_a_site_draws_the_same_in_every_design(noise):
    simulator = simulator_of(random_scenario(2), 40, Waypoint(count=5), noise)
    world = simulator.world(Streams(3))

    def served(*sites):
        return simulator.film(
            world, sites, History.constant(np.ones(len(sites), bool), 40), 40
        ).served

    assert 0 < served(1, 5).mean() < 1
    assert (served(1, 5) == np.maximum(served(1), served(5))).all()
    assert served(1, 5).mean() == measured(play(simulator, (1, 5)))["detection_probability"]


def test_chunks_change_no_number(monkeypatch):
    scenario = build(case="medium-room")
    whole = measured(play(simulator_of(scenario, 9), (0, 20, 40)))
    monkeypatch.setattr(module, "_PAIRS_AT_ONCE", 1)
    assert measured(play(simulator_of(scenario, 9), (0, 20, 40))) == pytest.approx(whole)


def test_moving_targets_use_three_dimensions_and_walls_hide_them():
    scenario = random_scenario(2)
    simulator = simulator_of(scenario, 200, Waypoint())
    footage = simulator.film(
        simulator.world(Streams(0)), (0,), History.constant(np.ones(1, bool), 200), 200
    )
    hidden = (footage.truth[..., 0] < 2.5) != (scenario.sites.coordinates[0, 0] < 2.5)
    assert np.ptp(footage.truth[..., 2], axis=0).min() > 1
    assert (hidden.any(), footage.served[hidden].any()) == (True, False)
    assert footage.served[~hidden].any()


def test_noise_follows_its_closed_form_in_the_users_unit():
    scenario = one_sensor(400, points=50, unit="cm", decay=0.005)
    worn = Degraded(decay_factor=1.5, displacement=100, miss=0.2)
    found = measured(play(simulator_of(scenario, noise=worn), (0,)))
    assert found["mean_detectability"] == pytest.approx(0.8 * math.exp(-0.75 * 5))
    found = measured(play(simulator_of(scenario, 1000, noise=GaussianDetectionNoise(sd=100)), (0,)))
    assert found["mean_detectability"] == pytest.approx(math.exp(-2 + 0.5**2 / 2), rel=0.01)


def test_it_agrees_with_a_plain_simpy_model():
    ours = [measured(seen) for seen in benchmark.CASE.play(8, 1, 100)]
    plain = benchmark.play_plainly(8, 1, 100)
    for name in set(plain[0]) - {"looks"}:
        test = stats.ttest_ind([run[name] for run in ours], [run[name] for run in plain])
        assert abs(test.statistic) < 3.5, name
