import pickle

import numpy as np
import pytest

import sensorproof as sp
from tests.corridors import steep_corridor
from tests.sim.failures.playing import assert_mean, bare, play, prepare, shares_down

SCENARIO = bare([0.3] * 4)
RING = {"from": ["hub", "s0", "s1", "s2", "s3"], "to": ["s0", "s1", "s2", "s3", "hub"]}
LOG = {"site": list("abcde"), "start": [0, 3, 5, 9, 2], "end": [4, 8, 6, 20, 11]}
MODELS = [
    {"model": "independent"},
    {"model": "lifetime", "repair": 3, "shape": 2, "detection_delay": 1},
    {"model": "silent", "fault": "bias", "repair": 3},
    {"model": "cable", "hub": 0, "repair": 3},
    {"model": "groups", "groups": {"a": ["s0", "s3"]}},
    {"model": "regional", "repair": 3},
    {"model": "topology", "edges": RING, "p_outage": 0.2, "repair": 3},
    {"model": "replay", "file": LOG},
]


def reports(history):
    times = np.arange(0, 10, 0.37)
    readings = history.distort(times, np.ones((len(times), history.working.shape[1])))
    return readings * history.working[history.span_at(times)]


@pytest.mark.parametrize("keys", MODELS, ids=lambda keys: keys["model"])
def test_a_site_fails_alike_in_every_design_and_on_every_worker(keys):
    model = prepare(SCENARIO, **keys)
    whole = play(SCENARIO, model, duration=10, replications=8)
    part = play(
        SCENARIO, pickle.loads(pickle.dumps(model)), duration=10, replications=8, rows=[1, 3]
    )
    seen = np.array([reports(history) for history in part])
    assert np.array_equal(seen, [reports(history)[:, [1, 3]] for history in whole])
    assert (seen != 1).any()


def test_models_in_a_list_act_independently():
    models = [
        prepare(SCENARIO, model="lifetime", repair=1),
        prepare(SCENARIO, model="lifetime", repair=1, start=8),
        prepare(SCENARIO, model="independent"),
    ]
    assert_mean(shares_down(play(SCENARIO, *models, replications=120)).ravel(), 1 - 0.7**3)


def test_failures_in_time_agree_with_the_formula_for_independent_ones():
    corridor = steep_corridor(5, 0.2, power=2)
    design = {"name": "all", "sensors": list(corridor.sites.ids)}
    stresses = [{"name": "in time", "failures": {"model": "lifetime", "repair": "6 h"}}]
    results = sp.simulate(corridor, [design], stresses, replications=120, workers=1)
    (row,) = (c for c in results.comparisons if (c.stress, c.metric) == ("in time", "link_error"))
    assert abs(row.realized - row.expected) < row.ci[1] - row.ci[0] < 0.3 * row.expected
