import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import ExtendedKalmanFilter
from scipy import stats

from sensorproof.core.streams import Streams
from sensorproof.sim.history import Fault, History
from sensorproof.sim.targets.models import Waypoint
from sensorproof.sim.trilateration.estimator import FIX
from sensorproof.sim.trilateration.noise import GaussianRanging
from tests.sim.trilateration.test_simulator import changing, measure, playing, simulate
from tests.sim.trilateration.test_techniques import RING, observed, venue

pytestmark = pytest.mark.slow

STEP = 0.1
TRACKED = {"filter": "kalman", "sample_interval": STEP, "duration": 120, "anchors": "all"}
EVERY = np.arange(len(RING))
FLAT = np.array(RING)[:, :2]
NOISES = [("ranging", 0.1), ("tdoa", 0.1), ("aoa", 1.0)]


def wandering(generator, targets, steps, axes, acceleration):
    """Positions, shape (steps, targets, axes), that follow the filter's own model."""
    noise = Q_continuous_white_noise(2, STEP, acceleration**2)
    kicks = generator.multivariate_normal([0, 0], noise, (steps, targets, axes))
    velocity = kicks[..., 1].cumsum(axis=0) - kicks[..., 1]
    return np.array([5, 5, 1.5])[:axes] + (STEP * velocity + kicks[..., 0]).cumsum(axis=0)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize(("technique", "sd"), NOISES)
def test_it_agrees_with_filterpy_on_the_same_readings(technique, sd, axes):
    anchors, keys = np.array(RING)[:, :axes], {"gate": 1e6, "iterations": 1, "acceleration": 0.3}
    scenario = venue(technique, anchors, [(5, 5, 1)[:axes]])
    simulator = simulate(
        scenario, None, GaussianRanging(sd=sd), solve=f"{axes}d", kalman=keys, **TRACKED
    )
    truth = wandering(np.random.default_rng(2), 1, 40, axes, 0.3)[:, 0]
    table = simulator.read_at(Streams(1), EVERY, truth)
    ours = simulator.locate(EVERY, table, STEP * np.arange(40))

    def expected(state):
        return observed(technique, anchors, state[:axes])

    def slopes(state):
        steps = 1e-6 * np.eye(2 * axes)
        return np.array([expected(state + s) - expected(state - s) for s in steps]).T / 2e-6

    read = {
        "ranging": table,
        "tdoa": table[:, 1:] - table[:, :1],
        "aoa": np.degrees(table).reshape(40, 6, -1).transpose(0, 2, 1).reshape(40, -1),
    }[technique]
    theirs = ExtendedKalmanFilter(2 * axes, read.shape[1])
    theirs.x = np.append(ours.position[0, :axes], np.zeros(axes))
    theirs.F = np.kron([[1, STEP], [0, 1]], np.eye(axes))
    theirs.Q = Q_continuous_white_noise(2, STEP, 0.3**2, axes, order_by_dim=False)
    theirs.R = sd**2 * (np.eye(read.shape[1]) + (technique == "tdoa"))
    first = slopes(theirs.x)[:, :axes]
    theirs.P = 1.5**2 * np.eye(2 * axes)
    theirs.P[:axes, :axes] = np.linalg.inv(first.T @ np.linalg.solve(theirs.R, first))
    for step in range(1, 40):
        theirs.predict()
        theirs.update(read[step], slopes, expected)
        assert ours.position[step, :axes] == pytest.approx(theirs.x[:axes], abs=1e-6)
        assert ours.covariance[step, :axes, :axes] == pytest.approx(
            theirs.P[:axes, :axes], abs=1e-7
        )


@pytest.mark.parametrize(("technique", "sd"), NOISES)
def test_its_covariance_is_consistent_with_its_errors(technique, sd):
    scenario, targets, steps = venue(technique, FLAT, [(5, 5)]), 600, 40
    simulator = simulate(
        scenario, None, GaussianRanging(sd=sd), kalman={"acceleration": 0.2}, **TRACKED
    )
    truth = wandering(np.random.default_rng(3), targets, steps, 2, 0.2).reshape(-1, 2)
    look, target = np.divmod(np.arange(len(truth)), targets)
    fixes = simulator.locate(
        EVERY, simulator.read_at(Streams(2), EVERY, truth), STEP * look, target
    )
    misses = (fixes.position[:, :2] - truth)[-targets:]
    inverse = np.linalg.inv(fixes.covariance[-targets:, :2, :2])
    low, high = stats.chi2.interval(0.999, 2 * targets)
    assert low < np.einsum("ni,nij,nj", misses, inverse, misses) < high


def test_it_averages_noise_away_but_not_a_lasting_bias():
    scenario, calm = venue("ranging", FLAT, [(x, 4) for x in range(1, 9)]), {"acceleration": 0.01}
    ratios = []
    for noise in (GaussianRanging(sd=0.2), GaussianRanging(sd=0, bias_sd=0.2)):
        filtered = measure(simulate(scenario, None, noise, kalman=calm, **TRACKED))
        plain = measure(simulate(scenario, None, noise, **TRACKED | {"filter": "none"}))
        ratios.append(filtered["rms_error"] / plain["rms_error"])
    assert ratios[0] < 0.3
    assert ratios[1] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("technique", ["ranging", "tdoa"])
def test_the_gate_leaves_out_an_anchor_that_jumps(technique):
    scenario, working = venue(technique, FLAT, [(3, 4)]), np.ones((1, 6), bool)
    history = History(np.zeros(1), 120.0, working, working, (Fault(2, 10, 120, bias=5.0),))
    gated, open_gate = (
        measure(simulate(scenario, None, GaussianRanging(sd=0.05), kalman=keys, **TRACKED), history)
        for keys in ({}, {"gate": 1e6})
    )
    assert gated["p95_error"] < 0.1 < 1 < open_gate["median_error"]


def test_it_coasts_through_a_short_outage_and_starts_again_after_a_long_one():
    simulator = simulate(venue("ranging", FLAT, [(3, 4)]), **TRACKED)
    up, down = [1] * 6, [0] * 6
    measured = measure(simulator, changing([0, 10, 13, 50, 67], [up, down, up, down, up]))
    assert measured["mean_recovery"] == pytest.approx(17 - 5, abs=1.5 * STEP)
    assert measured["on_track_share"] == pytest.approx(1 - 12 / 120, abs=0.002)


def test_it_finds_a_target_that_has_jumped():
    simulator = simulate(
        venue("ranging", FLAT, [(3, 4)]), None, GaussianRanging(sd=0.05), **TRACKED
    )
    truth = np.repeat([(2.0, 2.0), (8.0, 7.0)], 30, axis=0)
    fixes = simulator.locate(
        EVERY, simulator.read_at(Streams(1), EVERY, truth), STEP * np.arange(60)
    )
    assert (fixes.outcome == FIX).all()
    assert simulator.errors(fixes, truth)[34:].max() < 0.2


def test_tracks_carry_on_from_chunk_to_chunk_and_not_from_playing_to_playing():
    scenario = venue("tdoa", FLAT, [(3, 4)])
    simulator = simulate(scenario, Waypoint(count=5), GaussianRanging(), **TRACKED)
    measure(simulator)
    chunks = list(simulator.attempts(*playing(simulator)))
    table = np.concatenate([np.zeros((len(chunk.samples), 6)) for chunk in chunks])
    firsts = np.cumsum([0] + [len(chunk.samples) for chunk in chunks])
    for first, chunk in zip(firsts, chunks, strict=False):
        table[first + chunk.heard.sample, chunk.heard.anchor] = chunk.readings.value
    times, targets = (
        np.concatenate([getattr(c.samples, k) for c in chunks]) for k in ("times", "targets")
    )
    at_once = simulator.locate(EVERY, table, times, targets).position
    assert len(chunks) > 1
    assert np.concatenate([c.fixes.position for c in chunks]) == pytest.approx(at_once, abs=1e-6)
