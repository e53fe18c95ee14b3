import numpy as np
import pytest
from scipy import stats

import sensorproof as sp
from sensorproof.analysis.aims import Aim
from sensorproof.analysis.estimates import combine, estimate
from sensorproof.analysis.verdicts import contrast, family_confidence, judge
from sensorproof.core.tally import Tally
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.study.reading.loading import build_study
from tests.corridors import steep_corridor

MEAN = sp.Metric("x", "x", "m", "lower")
SHARE = sp.Metric("x", "x", "%", "higher", "share")


def tally_of(values):
    ones = np.ones(len(values))
    return Tally(np.column_stack([np.arange(len(values)), ones, 0 * ones, values, ones]))


def estimate_of(values, metric=MEAN):
    return estimate(tally_of(values), [metric], "x")


def covers(found, truth):
    low, high = found.interval(0.95)
    return low <= truth <= high


def twins(p_fail):
    """Sensors in pairs: one failure costs nothing, and both of a pair a great deal."""
    pair = np.arange(12) // 2
    errors = 1e5 * np.maximum(np.abs(pair - pair[:, None]) - 1, 0) ** 2 + 1
    return Corridor.from_link_errors(errors, p_fail=p_fail)


def coverage_at_200_replications(corridor, studies, **simulation):
    study = build_study({"scenario": corridor, "simulation": simulation}, ".")
    experiment, every = study.stresses[0].experiment, tuple(range(len(corridor.sites)))
    tallies = (
        experiment.play([every], experiment.worlds(range(200 * n, 200 * n + 200)))[0]
        for n in range(studies)
    )
    truth = corridor.objective(every)
    return np.mean([covers(estimate(t, study.metrics, "link_error"), truth) for t in tallies])


@pytest.mark.parametrize(
    "corridor", [steep_corridor(10, 0.002), pytest.param(twins(0.002), marks=pytest.mark.slow)]
)
def test_intervals_hold_when_failures_are_rare_and_costly(corridor):
    assert 0.91 <= coverage_at_200_replications(corridor, 120) < 1


def test_without_forcing_rare_failures_they_would_not():
    assert coverage_at_200_replications(twins(0.002), 20, force_rare_failures=False) < 0.3


def test_a_symmetric_sample_gets_students_interval():
    values = np.array([8.0, 9, 10, 11, 12])
    exact = stats.t.interval(0.95, 4, values.mean(), stats.sem(values))
    assert estimate_of(values).interval(0.95) == pytest.approx(exact)


@pytest.mark.parametrize("successes", [0, 1, 199, 200])
def test_a_share_at_the_edge_gets_at_least_clopper_and_pearsons_interval(successes):
    low, high = estimate_of(np.arange(200) < successes, SHARE).interval(0.95)
    exact = stats.binomtest(successes, 200).proportion_ci()
    assert 0 <= low <= exact.low + 1e-4
    assert exact.high - 1e-4 <= high <= 1
    assert high - low < 0.05


def pooled(observations):
    tally = tally_of(np.zeros(len(observations)))
    for replication, observation in enumerate(observations):
        tally.pool(observation, replication, 1.0)
    return tally


def test_a_quantiles_interval_allows_for_samples_that_share_a_replication():
    metric = sp.Metric("x", "x", "m", "lower", "quantile", level=0.9)
    random, hits = np.random.default_rng(0), []
    for _ in range(150):
        observations = [sp.Observation() for _ in range(40)]
        for observation in observations:
            observation.add_samples(
                "x", np.exp(0.6 * random.normal() + 0.8 * random.normal(size=30))
            )
        hits.append(covers(estimate(pooled(observations), [metric], "x"), np.exp(1.28155)))
    assert 0.91 <= np.mean(hits) < 1


@pytest.mark.parametrize("repeated", [0.7, 60.0, 61.1])
def test_a_quantile_at_a_repeated_value_is_covered_and_shows_no_false_difference(repeated):
    metric, found = sp.Metric("x", "x", "m", "lower", "quantile", level=0.95), []
    for share in (0.1, 0.5):
        random, observations = np.random.default_rng(0), [sp.Observation() for _ in range(40)]
        for observation in observations:
            observation.add_samples("x", np.where(random.random(500) < share, repeated, 0.1))
        found.append(estimate(pooled(observations), [metric], "x"))
        assert covers(found[-1], repeated)
        assert found[-1].interval(0.95) == pytest.approx((repeated, repeated), rel=0.021)
    assert contrast(*found, metric, 0.95) == "inconclusive"
    assert contrast(found[0], found[0], metric, 0.95) == "same"


def test_the_worst_of_many_equal_places_is_not_blamed_for_its_luck():
    metric = sp.Metric("x", "x", "m", "lower", "worst")
    random, hits = np.random.default_rng(0), []
    for _ in range(60):
        observations = [sp.Observation() for _ in range(20)]
        for observation in observations:
            observation.add_by_place("x", random.normal(5, 1, 100), np.ones(100))
        hits.append(covers(estimate(pooled(observations), [metric], "x"), 5))
    assert np.mean(hits) >= 0.9


def test_cvar_and_quantile_of_an_exponential():
    tally = tally_of(np.random.default_rng(0).exponential(size=5000))
    assert covers(Aim([MEAN], MEAN, "quantile", 0.9).loss(tally), np.log(10))
    assert covers(Aim([MEAN], MEAN, "cvar", 0.9).loss(tally), np.log(10) + 1)


def test_pairing_shows_a_difference_that_separate_intervals_hide():
    random = np.random.default_rng(0)
    shared = random.normal(100, 10, 50)
    first, second = estimate_of(shared), estimate_of(shared + random.normal(1, 0.3, 50))
    assert covers(first, second.value)
    assert covers(combine([second, first], [1, -1]), 1)
    assert contrast(first, second, MEAN, 0.9999) == "better"
    assert contrast(first, first, MEAN, 0.9999) == "same"


def test_a_thousand_true_promises_get_no_false_verdict():
    random, strict = np.random.default_rng(0), family_confidence(1000)
    found = {
        judge(estimate_of(random.gamma(2, size=200)), 2, MEAN, strict, 200) for _ in range(1000)
    }
    assert found == {"consistent"}


@pytest.mark.parametrize(
    ("mean", "sd", "promise", "verdict"),
    [(12, 1, 10, "worse"), (8, 1, 10, "better"), (10, 90, 10, "inconclusive"), (10, 1, None, None)],
)
def test_verdicts(mean, sd, promise, verdict):
    realized = estimate_of(np.random.default_rng(0).normal(mean, sd, 100))
    assert judge(realized, promise, MEAN, 0.9999, 100) == verdict
