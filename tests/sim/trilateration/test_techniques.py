"""Time differences, angles and signal strength, against bounds and minima worked out here."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from sensorproof.core.errors import InputError, Notes
from sensorproof.core.streams import Streams
from sensorproof.scenarios.trilateration import TrilaterationSettings
from sensorproof.sim.history import Fault, History
from sensorproof.sim.trilateration.angle_noise import AngleErrors
from sensorproof.sim.trilateration.aoa import Bearing
from sensorproof.sim.trilateration.estimator import AMBIGUOUS, FIX, NO_FIX, Readings, SearchSpace
from sensorproof.sim.trilateration.least_squares import LeastSquares
from sensorproof.sim.trilateration.noise import GaussianNoise, GaussianRanging, Uwb
from sensorproof.sim.trilateration.receiver import Receiver
from sensorproof.sim.trilateration.signal_strength import SignalStrength
from sensorproof.sim.trilateration.tdoa import ArrivalTime
from tests.sim.trilateration.test_simulator import measure, playing, simulate

RING = [(0, 0, 3), (10, 0, 0.2), (11, 9, 3), (0, 10, 0.3), (5, -1, 5), (4, 11, 4)]
MANY = {"sample_interval": 0.02, "duration": 120, "anchors": "all"}


def venue(technique, anchors, points, columns=None, **keys):
    def table(rows):
        return dict(zip("xyz", np.array(rows, float).T.tolist(), strict=False))

    sites = {"id": [f"s{n}" for n in range(len(anchors))], **table(anchors), **(columns or {})}
    keys |= {"technique": technique, "sites": sites, "points": table(points)}
    return TrilaterationSettings.model_validate(keys).build(Notes())


def observed(technique, anchors, target):
    """Written out as the textbooks have it: differences from the first anchor, or angles."""
    offsets = np.asarray(target, float) - anchors
    ranges = np.linalg.norm(offsets, axis=1)
    if technique != "aoa":
        return ranges if technique == "ranging" else ranges[1:] - ranges[0]
    angles = [np.arctan2(offsets[:, 1], offsets[:, 0])]
    angles += [np.arcsin(offsets[:, 2] / ranges)] if offsets.shape[1] == 3 else []
    return np.degrees(np.concatenate(angles))


def textbook_bound(technique, anchors, target, free, sd):
    steps = 1e-5 * np.eye(len(target))[:free]
    ahead, behind = (
        np.array([observed(technique, anchors, target + sign * step) for step in steps])
        for sign in (1, -1)
    )
    slopes = (ahead - behind) / 2e-5
    covariance = sd**2 * (np.eye(slopes.shape[1]) + (technique == "tdoa"))
    return np.trace(np.linalg.inv(slopes @ np.linalg.solve(covariance, slopes.T))) ** 0.5


def locate(model, anchors, values, sd, robust=False):
    """Every attempt, a row of `values`, hears all the anchors."""
    attempts, count = values.shape[:2]
    flat = values.reshape(attempts * count, *values.shape[2:])
    links = np.arange(attempts + 1) * count, np.tile(np.arange(count), attempts)
    readings = Readings(*links, flat, np.full(flat.shape, sd))
    return LeastSquares(model.space, model, robust).locate(np.array(anchors, float), readings)


def distances(anchors, targets):
    return np.linalg.norm(np.array(targets, ndmin=2)[:, None] - np.array(anchors), axis=2)


@pytest.mark.parametrize("target", [(3.0, 4.0, 1.0), (17.0, -3.0, 1.0)], ids=["inside", "outside"])
@pytest.mark.parametrize("solve", ["2d", "known-height", "3d"])
@pytest.mark.parametrize(("technique", "sd"), [("ranging", 0.01), ("tdoa", 0.005), ("aoa", 0.2)])
def test_small_noise_gives_the_textbook_bound(technique, sd, solve, target):
    axes = 2 if solve == "2d" else 3
    anchors, target = np.array(RING)[:, :axes], np.array(target)[:axes]
    bound = textbook_bound(technique, anchors, target, 2 + (solve == "3d"), sd)
    simulator = simulate(
        venue(technique, anchors, [target]), None, GaussianRanging(sd=sd), solve=solve, **MANY
    )
    observation = simulator.observe(*playing(simulator))
    measured = {metric.name: observation.measure(metric)[0] for metric in simulator.metrics}
    assert measured["fix_share"] == 1
    assert measured["cramer_rao"] == pytest.approx(bound, rel=1e-5)
    assert measured["rms_error"] == pytest.approx(bound, rel=0.03)
    assert np.divide(*observation.by_place["dilution"]) == pytest.approx(bound / sd, rel=1e-5)


def test_outside_a_small_square_time_differences_are_far_worse_than_ranges():
    square, noise = [(0, 0), (4, 0), (0, 4), (4, 4)], GaussianRanging(sd=0.1)
    ranging, tdoa = (
        measure(simulate(venue(technique, square, [(12, 2)]), None, noise, **MANY))["median_error"]
        for technique in ("ranging", "tdoa")
    )
    assert ranging == pytest.approx(0.18, rel=0.1)
    assert tdoa == pytest.approx(3.5, rel=0.15)


@given(st.integers(0, 10**6), st.sampled_from(["2d", "known-height", "3d"]), st.booleans())
def test_exact_readings_give_the_true_position_far_from_the_origin(seed, solve, angles):
    generator, origin = np.random.default_rng(seed), np.array([5e5, 4e6, 0])
    anchors = origin + generator.uniform(0, 20, (generator.integers(6, 9), 3))
    targets = origin + generator.uniform(-5, 25, (30, 3))
    if solve != "3d":
        targets[:, 2] = 1.5
    model = (Bearing if angles else ArrivalTime)(SearchSpace(solve, (0.0, 0.0, 1.5)))
    offsets = (targets[:, None] - model.space.placed(anchors)).reshape(-1, 3)
    values = model.exact(offsets, None).reshape(30, len(anchors), -1)
    fixes = locate(model, anchors, values + 77.0 * model.shared_offset, 1e-5)
    assert (fixes.outcome == FIX).all()
    assert fixes.position == pytest.approx(targets, abs=1e-4, rel=0)


@pytest.mark.parametrize("reference", [0, 3])
def test_tdoa_is_generalised_least_squares_from_any_reference(reference):
    generator, anchors = np.random.default_rng(1), np.array(RING) * (1, 1, 0)
    targets = generator.uniform(0, 10, (15, 3)) * (1, 1, 0)
    times = distances(anchors, targets) + generator.normal(0, 0.2, (15, 6)) + 500
    found = locate(ArrivalTime(SearchSpace()), anchors, times, 0.2).position
    differences = np.delete(np.eye(6) - np.eye(6)[reference], reference, axis=0)
    whitened = np.linalg.solve(np.linalg.cholesky(differences @ differences.T), differences)
    for read, target, ours in zip(times, targets, found, strict=True):
        best = least_squares(
            lambda x, read=read: whitened @ (distances(anchors[:, :2], x)[0] - read), target[:2]
        )
        assert ours[:2] == pytest.approx(best.x, abs=1e-3)


@pytest.mark.parametrize(
    ("solve", "anchors", "target", "outcome"),
    [
        ("2d", [(0, 0, 0), (9, 0, 0)], (3, 4, 0), NO_FIX),
        ("2d", [(0, 0, 0), (9, 0, 0), (0, 9, 0)], (3, 4, 0), FIX),
        ("2d", [(0, 0, 0), (9, 0, 0), (0, 9, 0)], (-5, -4, 0), AMBIGUOUS),
        ("2d", [(0, 0, 0), (5, 0, 0), (9, 0, 0), (14, 0, 0)], (3, 4, 0), AMBIGUOUS),
        ("3d", [(0, 0, 3), (9, 0, 3), (0, 9, 3), (9, 9, 3), (4, 5, 3)], (3, 2, 1), AMBIGUOUS),
    ],
)
def test_tdoa_knows_when_hyperbolas_cross_twice(solve, anchors, target, outcome):
    times = distances(anchors, target)
    fixes = locate(ArrivalTime(SearchSpace(solve)), anchors, times, 0.001)
    assert fixes.outcome[0] == outcome
    if outcome == AMBIGUOUS:
        solutions = np.concatenate([fixes.position, fixes.rival])
        assert fixes.tied[0]
        assert np.ptp(distances(anchors, solutions) - times, axis=1).max() < 1e-3
        assert sorted(distances(solutions, target)[0] < 1e-3) == [False, True]


def test_robust_tdoa_shrugs_off_one_late_arrival():
    angles = np.arange(8) * np.pi / 4
    anchors = 10 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    times = distances(anchors, (1, 2, 0)) + 5 * np.eye(8)
    plain, robust = (
        distances(locate(ArrivalTime(SearchSpace()), anchors, times, 0.05, r).position, (1, 2, 0))
        for r in (False, True)
    )
    assert plain.min() > 0.8
    assert robust.max() < 0.1


def test_tdoa_weights_noise_that_grows_by_the_distances_of_a_first_fix():
    anchors, noise = (
        [(0, 0), (3, 0), (0, 3), (40, 5), (8, 40), (-30, -30)],
        GaussianRanging(sd=0.002, growth=0.002),
    )
    measured = measure(simulate(venue("tdoa", anchors, [(1, 1.5)]), None, noise, **MANY))
    assert measured["rms_error"] == pytest.approx(measured["cramer_rao"], rel=0.03)


@given(st.integers(0, 10**6), st.sampled_from(["2d", "known-height", "3d"]), st.booleans())
def test_nonsense_readings_still_give_finite_positions(seed, solve, angles):
    generator, model = (
        np.random.default_rng(seed),
        (Bearing if angles else ArrivalTime)(SearchSpace(solve)),
    )
    anchors = generator.integers(0, 3, (generator.integers(1, 7), 3))
    values = generator.choice([0, 1, 2, np.pi / 2, 1e-9, 50, 1e5], (60, len(anchors), model.parts))
    fixes = locate(model, anchors, values, generator.choice([1e-3, 100]), bool(seed % 2))
    assert np.isfinite([fixes.position, fixes.rival]).all()


@pytest.mark.parametrize("point", [(2, 1, 1), (0, 0, 1)], ids=["aside", "straight below"])
def test_one_ceiling_anchor_gives_a_fix_at_a_known_height(point):
    scenario = venue("aoa", [(0, 0, 3)], [point])
    exact, noisy = (measure(simulate(scenario, None, n)) for n in (None, GaussianRanging(sd=1)))
    assert (exact["fix_share"], noisy["fix_share"]) == (1, 1)
    assert exact["worst_error"] < 1e-3
    assert noisy["p95_error"] < 0.2
    assert measure(simulate(scenario, solve="3d"))["no_fix_share"] == 1


def test_two_bearings_leave_a_target_on_their_baseline_open():
    on, off = (measure(simulate(venue("aoa", [(0, 0), (10, 0)], [(4, y)]))) for y in (0, 3))
    assert (on["fix_share"], off["fix_share"]) == (0, 1)


def test_an_anchor_that_faces_away_gives_its_place_to_one_that_sees():
    anchors, columns = [(0, 0), (4, 0), (2, 9)], {"boresight_azimuth": [45, 0, 270]}
    simulator = simulate(venue("aoa", anchors, [(2, 2)], columns, field_of_view=90), anchors=2)
    (attempts,) = simulator.attempts(*playing(simulator))
    assert sorted(attempts.heard.anchor) == [0, 2]
    assert measure(simulator)["accuracy"] == pytest.approx(2 / 9 + 1 / 50)


def test_a_ceiling_anchor_sees_a_disc():
    scenario = venue("aoa", [(0, 0, 3)], [(1.9, 0, 1), (0, -2.1, 1)], field_of_view=90)
    assert measure(simulate(scenario))["fix_share"] == 0.5


def test_angle_noise_grows_off_the_boresight_and_a_skew_lasts():
    scenario = venue("aoa", [(0, 0)], [(5, 0)], {"boresight_azimuth": [0]})
    rows, spots = np.zeros(1, int), np.repeat([(5.0, 0.0), (0.0, 5.0)], 4000, axis=0)
    growing = simulate(scenario, None, AngleErrors(sd=1, growth=0.1, bias_sd=0, orientation_sd=0))
    angles = np.degrees(growing.read_at(Streams(1), rows, spots)).reshape(2, -1)
    assert angles.std(axis=1) == pytest.approx([1, 10], rel=0.04)
    askew = simulate(scenario, None, AngleErrors(sd=0, growth=0, bias_sd=0, orientation_sd=3))
    turns = [np.degrees(askew.read_at(Streams(n), rows, spots[::4000]))[:, 0] for n in range(300)]
    assert np.diff(turns) == pytest.approx(90)
    assert np.std(turns, axis=0) == pytest.approx(3, rel=0.12)


def test_a_silent_bias_turns_an_anchor_by_degrees():
    simulator = simulate(venue("aoa", [(0, 0, 3)], [(4, 0, 1)]))
    sound = History.constant(np.ones(1, bool), 120.0)
    turned = History(
        sound.starts, 120.0, sound.working, sound.trusted, (Fault(0, 0, 120, bias=60),)
    )
    assert measure(simulator, turned)["worst_error"] == pytest.approx(4)


def test_noise_of_another_quantity_is_refused():
    with pytest.raises(InputError, match="not of what aoa measures"):
        simulate(venue("aoa", RING, [(1, 1, 1)]), None, Uwb())
    with pytest.raises(InputError, match="no technique 'toda'"):
        simulate(venue("toda", RING, [(1, 1, 1)]))


@pytest.mark.slow
def test_signal_strength_gives_the_likeliest_position_within_the_box():
    generator, anchors = np.random.default_rng(3), np.array(RING) * (1, 1, 0)
    level, sites = generator.uniform(-60, -40, 6), np.arange(6)

    class Decibels(GaussianNoise):
        measurement = SignalStrength(SearchSpace(), level, 2.0)

    def expected(positions):
        return level - 20 * np.log10(distances(anchors, positions).clip(0.1))

    read = expected(generator.uniform(0, 10, (200, 3)) * (1, 1, 0)) + generator.normal(
        0, 6, (200, 6)
    )
    readings = Readings(np.arange(201) * 6, np.tile(sites, 200), read.ravel())
    fixes = Receiver.of(SearchSpace(), Decibels(6.0)).locate(anchors, sites, readings)
    grid = expected(list(itertools.product(np.linspace(-5, 16, 85), np.linspace(-6, 16, 89), [0])))
    least = ((read[:, None] - grid) ** 2).sum(axis=2).min(axis=1) / 36
    ours = ((read - expected(fixes.position)) ** 2).sum(axis=1) / 36
    assert (fixes.outcome == FIX).all()
    assert (ours <= least + 0.01).mean() > 0.97


@pytest.mark.parametrize("technique", ["ranging", "tdoa"])
def test_the_building_rules_out_a_mirror_image_beyond_its_walls(technique):
    wall, middle = ([(x, y) for x in (0, 5, 9, 14)] for y in (0, 5))
    points, noise = [(6, 1), (7, 9)], GaussianRanging(sd=0.02)
    assert measure(simulate(venue(technique, wall, points), None, noise))["fix_share"] == 0
    helped = measure(simulate(venue(technique, wall, points), None, noise, use_floor=True))
    assert helped["within_tolerance"] == 1
    assert measure(simulate(venue(technique, middle, points), use_floor=True))["fix_share"] == 0


def test_the_building_rules_out_a_mirror_image_above_the_ceiling():
    ceiling = [(x, y, 3) for x, y, _ in RING]
    scenario = venue("ranging", ceiling, [(3, 4, 1), (6, 5, 2)], sensors_used=5)
    assert measure(simulate(scenario, use_floor=True))["within_tolerance"] == 1
