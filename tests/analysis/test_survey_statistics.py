"""Intervals and verdicts for measured against simulated."""

import numpy as np
import pytest

from sensorproof.analysis.survey_statistics import PairedSamples, estimate_pair
from sensorproof.core.metrics import Metric

MEDIAN = Metric("median", "median", "m", "lower", "quantile")
RMS = Metric("rms", "rms", "m", "lower", "rms")


def survey(seed, places=30, repeats=10, scale=1.0, replications=10):
    """Errors that last at a place: Rayleigh, so that the median is sqrt(2 ln 2)."""
    random = np.random.default_rng(seed)
    group = np.repeat(np.arange(places), repeats)
    errors = random.rayleigh(1.0, (replications + 1, places))[:, group]
    return PairedSamples(scale * errors[0], errors[1:], group), random


def test_intervals_cover_the_truth_although_readings_repeat():
    found = [estimate_pair(RMS, *survey(seed)) for seed in range(60)]
    assert np.mean([e.measured_ci[0] <= 2**0.5 <= e.measured_ci[1] for e in found]) > 0.85
    assert np.mean([e.verdict in ("worse", "better") for e in found]) < 0.1


def test_repeating_readings_does_not_narrow_an_interval():
    once, often = (estimate_pair(MEDIAN, *survey(1, repeats=repeats)) for repeats in (1, 50))
    assert often.measured_ci == once.measured_ci


@pytest.mark.parametrize(
    ("scale", "verdict"), [(2, "worse"), (0.5, "better"), (1.04, "consistent")]
)
def test_verdicts(scale, verdict):
    found = estimate_pair(MEDIAN, *survey(2, places=1000, repeats=1, scale=scale))
    assert found.simulated == pytest.approx(np.sqrt(2 * np.log(2)), rel=0.03)
    assert found.verdict == verdict


def test_three_places_settle_nothing():
    assert estimate_pair(MEDIAN, *survey(3, places=3)).verdict == "inconclusive"
