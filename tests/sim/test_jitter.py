"""Gaussian noise on sensing distance, against the normal distribution."""

from pathlib import Path

import pytest
from scipy.stats import norm

import sensorproof as sp
from sensorproof.study.reading.loading import build_study


@pytest.mark.parametrize(
    ("keys", "metric"),
    [
        ({"kind": "discrimination", "radii": [3]}, "heard_share"),
        (
            {"kind": "coverage", "required": 0.5, "types": [{"name": "a", "cost": 1, "range": 6}]},
            "covered_share",
        ),
    ],
)
def test_a_target_one_deviation_inside_the_edge_is_sensed_as_often_as_it_should(keys, metric):
    field = {"sites": {"id": ["a"], "x": [0], "y": [0]}, "points": {"x": [2.5], "y": [0]}}
    document = {
        "scenario": keys | field | {"unit": "ft", "p_fail": 0.2},
        "design": [{"name": "one", "sensors": ["a"]}],
        "stress": [{"name": "noisy", "noise": {"model": "gaussian", "sd": 0.5}}],
        "simulation": {"replications": 100},
    }
    results = sp.run_study(build_study(document, Path()), workers=1)
    realized = results.comparison("one", "noisy", metric).realized
    exact = results.comparison("one", metric=metric).realized * norm.cdf(1)
    assert realized == pytest.approx(exact, abs=0.02)
