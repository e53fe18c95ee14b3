import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from sensorproof.sim.trilateration.estimator import (
    AMBIGUOUS,
    FIX,
    HUBER,
    NO_FIX,
    Readings,
    SearchSpace,
)
from sensorproof.sim.trilateration.ranging import RangeEstimator


def ranging(solve="2d", robust=False, home=(0.0, 0.0, 0.0)):
    return RangeEstimator(SearchSpace(solve, home), robust)


def locate(estimator, anchors, ranges, sd=0.05):
    """Every attempt, a row of `ranges`, hears all the anchors."""
    ranges = np.array(ranges, dtype=float, ndmin=2)
    attempts, count = ranges.shape
    readings = Readings(
        np.arange(attempts + 1) * count,
        np.tile(np.arange(count), attempts),
        ranges.ravel(),
        np.broadcast_to(sd, ranges.shape).flatten(),
    )
    return estimator.locate(np.array(anchors, dtype=float).reshape(-1, 3), readings)


def distances(anchors, targets):
    return np.linalg.norm(
        np.array(targets, ndmin=2)[:, None] - np.reshape(anchors, (-1, 3)), axis=2
    )


@given(st.integers(0, 10**6), st.sampled_from(["2d", "known-height", "3d"]), st.integers(4, 9))
def test_exact_ranges_give_the_true_position_even_far_from_the_origin(seed, solve, count):
    generator = np.random.default_rng(seed)
    origin = np.array([5e5, 4e6, 0])
    anchors = origin + generator.uniform(0, 20, (count, 3))
    targets = origin + generator.uniform(-10, 30, (50, 3))
    if solve != "3d":
        targets[:, 2] = 1.5
    if solve == "2d":
        anchors[:, 2] = 1.5
    estimator = ranging(solve, home=(0.0, 0.0, 1.5))
    fixes = locate(estimator, anchors, distances(anchors, targets), sd=1e-4)
    assert (fixes.outcome == FIX).all()
    assert fixes.position == pytest.approx(targets, abs=1e-5, rel=0)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("solve", ["known-height", "3d"])
def test_it_finds_the_minimum_that_scipy_finds_from_the_truth(solve, robust):
    generator = np.random.default_rng(4)
    estimator = ranging(solve, robust, (0.0, 0.0, 1.0))
    free = estimator.dimensions
    for _ in range(25):
        anchors, target = (
            generator.uniform(0, 20, (8, 3)),
            np.append(generator.uniform(0, 20, 2), 1),
        )
        sd = generator.uniform(0.05, 0.3, 8)
        ranges = distances(anchors, target)[0] + sd * generator.normal(size=8)
        ranges[0] += 1.0

        def residuals(x, anchors=anchors, ranges=ranges, sd=sd):
            return (distances(anchors, np.append(x, 1.0)[:3])[0] - ranges) / sd

        loss = "huber" if robust else "linear"
        best = least_squares(residuals, target[:free], loss=loss, f_scale=HUBER, ftol=1e-13)
        assert locate(estimator, anchors, ranges, sd).position[0, :free] == pytest.approx(
            best.x, abs=1e-4
        )


@pytest.mark.parametrize(
    ("solve", "anchors", "outcome", "position"),
    [
        ("2d", [], NO_FIX, (7, 8, 0)),
        ("2d", [(1, 1, 0)], NO_FIX, (1, 1, 0)),
        ("2d", [(0, 0, 0), (4, 0, 0)], AMBIGUOUS, (1, -2, 0)),
        ("2d", [(0, 0, 0), (1, 1, 0), (5, 5, 0)], AMBIGUOUS, (2, 1, 0)),
        ("2d", [(0, 0, 0), (4, 0, 0), (1, 2, 0)], FIX, (1, 2, 0)),
        ("known-height", [(0, 0, 1), (0, 0, 2), (0, 0, 3)], NO_FIX, (0, 0, 0)),
        ("known-height", [(0, 0, 3), (4, 0, 3), (0, 4, 3)], FIX, (1, 2, 0)),
        ("3d", [(0, 0, 3), (2, 2, 3), (4, 4, 3), (6, 6, 3)], NO_FIX, (3, 3, 3)),
        ("3d", [(0, 0, 3), (4, 0, 3), (0, 4, 3), (4, 4, 3)], AMBIGUOUS, (1, 2, 6)),
        ("3d", [(0, 0, 3), (4, 0, 3), (0, 4, 3), (4, 4, 0)], FIX, (1, 2, 0)),
    ],
)
def test_outcomes_and_their_stated_fallbacks(solve, anchors, outcome, position):
    estimator = ranging(solve, home=(7.0, 8.0, 0.0))
    fixes = locate(estimator, anchors, distances(anchors, (1, 2, 0)), sd=0.01)
    assert fixes.outcome[0] == outcome
    solutions = {tuple(found[0].round(3)) for found in (fixes.position, fixes.rival)}
    assert solutions == ({position, (1, 2, 0)} if outcome == AMBIGUOUS else {position})


def test_nearly_collinear_anchors_are_ambiguous_only_where_noise_hides_the_bend():
    anchors = [(0, 0, 0), (5, 0.05, 0), (10, 0, 0)]
    ranges = distances(anchors, (4, 6, 0))
    assert locate(ranging(), anchors, ranges, sd=0.1).outcome[0] == AMBIGUOUS
    assert locate(ranging(), anchors, ranges, sd=0.001).outcome[0] == FIX


def test_a_fix_is_seldom_on_the_wrong_side_of_thin_anchors():
    generator = np.random.default_rng(2)
    anchors = [(0, 0, 0), (5, 0.3, 0), (10, 0, 0), (15, 0.2, 0)]
    targets = generator.uniform((0, 2, 0), (15, 8, 0), (5000, 3))
    ranges = distances(anchors, targets) + generator.normal(0, 0.1, (5000, 4))
    fixes = locate(ranging(), anchors, ranges, sd=0.1)
    fixed = fixes.outcome == FIX
    assert 0.2 < fixed.mean() < 0.9
    assert (fixes.position[fixed, 1] < 0).mean() < 0.01


def test_the_robust_loss_shrugs_off_one_wild_range():
    angles = np.arange(8) * np.pi / 4
    anchors = 10 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    ranges = distances(anchors, (1, 2, 0)) + 6 * np.eye(8)
    plain, robust = (
        distances(locate(ranging(robust=robust), anchors, ranges).position, (1, 2, 0))
        for robust in (False, True)
    )
    assert plain.min() > 1
    assert robust.max() < 0.05


@given(st.integers(0, 10**6), st.sampled_from(["2d", "known-height", "3d"]), st.booleans())
def test_nonsense_ranges_still_give_finite_positions(seed, solve, robust):
    generator = np.random.default_rng(seed)
    count = generator.integers(1, 7)
    anchors = generator.integers(0, 3, (count, 3))
    ranges = generator.choice([0, 1, 2, 1e-9, 50, 1e5], (200, count))
    sd = generator.choice([1e-3, 0.1, 100], ranges.shape)
    assert np.isfinite(locate(ranging(solve, robust), anchors, ranges, sd).position).all()
