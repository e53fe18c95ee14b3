"""Predictors against the simulator, and their running totals against a fresh start."""

import random
from pathlib import Path

import numpy as np
import pytest

from sensorproof.analysis.estimates import estimate
from sensorproof.study.reading.loading import build_study
from tests.study.search.small_cases import small

_ROAMING = {"targets": "waypoint"}
CASES = [
    ("trilateration", "within_tolerance", _ROAMING | {"noise": {"model": "gaussian", "sd": 0.4}}),
    ("trilateration", "median_error", _ROAMING | {"noise": {"model": "uwb", "nlos": 0}}),
    ("coverage", "covered_share", _ROAMING | {"failures": {"model": "cable", "hub": [5, 5]}}),
    ("coverage", "mean_coverage", {"failures": {"model": "lifetime", "repair": 30}}),
    ("detection", "detection_probability", _ROAMING | {"noise": {"model": "gaussian", "sd": 2}}),
    ("discrimination", "located_share", {"noise": {"model": "errors", "miss": 0.1}}),
    ("discrimination", "error_distance", _ROAMING),
    ("corridor", "travel_time_rmse", {"failures": {"model": "cable", "hub": 1700}}),
]


def model_of(kind, stress, **keys):
    scenario = small(kind, 7, sites=9, p_fail=0.2)
    study = build_study({"scenario": scenario, "stress": [{"name": "s", **stress}]}, Path())
    own = study.stresses[1]
    return study.kind.metric_model(
        own.experiment, own.plan.conditions, scenario.allowed, **keys
    ), study


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name", "stress"), CASES)
def test_the_estimate_is_near_what_the_simulator_measures(kind, name, stress):
    model, study = model_of(kind, stress)
    placement = tuple(range(0, len(study.scenario.candidates), 2 if kind == "coverage" else 1))[:7]
    [tally] = model.experiment.play([placement], model.experiment.worlds(range(80)))
    low, high = estimate(tally, model.experiment.metrics, name).interval(0.999)
    assert 0.96 * low <= model.estimate(study.metric(name, ""), placement) <= 1.04 * high


@pytest.mark.parametrize(("kind", "name", "stress"), CASES[::2])
def test_changes_kept_and_undone_add_up_to_a_fresh_start(kind, name, stress):
    model, study = model_of(kind, stress, survive=1, by_place=True, rows=60)
    predictor = model.proxy(study.metric(name, ""), 1.0).predictor
    intact, _ = model_of(kind, stress, by_place=True, rows=60)
    intact = intact.proxy(study.metric(name, ""), 1.0).predictor
    draws, held, prediction = random.Random(0), set(), predictor.start(())
    for _ in range(60):
        changed = set(draws.sample(range(9), 2))
        prediction.change(sorted(changed & held), sorted(changed - held))
        if draws.random() < 0.5:
            prediction.undo()
        else:
            prediction.keep()
            held ^= changed
    fresh = predictor.loss(tuple(sorted(held)))
    assert prediction.loss[:2] == pytest.approx(fresh[:2])
    np.testing.assert_allclose(prediction.loss.by_place, fresh.by_place, atol=1e-9)
    worst = max(intact.loss(tuple(sorted(held - {lost}))).mean for lost in (None, *held))
    assert fresh.mean == pytest.approx(worst, rel=0.01)
