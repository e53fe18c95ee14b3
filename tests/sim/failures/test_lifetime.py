import math

import numpy as np
import pytest

from sensorproof.core.errors import InputError, Notes
from tests.sim.failures.playing import (
    DAY,
    HOUR,
    assert_mean,
    bare,
    lengths_down,
    play,
    prepare,
    shares_down,
    time_shares,
)


def down_at(histories, time):
    return np.array([~history.working[history.span_at(np.array(time))] for history in histories])


@pytest.mark.parametrize("shape", [0.6, 3])
def test_each_site_is_down_for_its_p_fail_at_every_moment(shape):
    scenario = bare([0.1, 0.4, 0])
    model = prepare(scenario, model="lifetime", shape=shape, repair="1 h", detection_delay="1 h")
    histories = play(scenario, model, duration=6 * HOUR, replications=400)
    for time in (0, HOUR, 5 * HOUR):
        assert_mean(down_at(histories, time), scenario.sites.p_fail)
    assert_mean(shares_down(histories), scenario.sites.p_fail)
    unnoticed = time_shares(histories, lambda history: history.trusted & ~history.working)
    assert_mean(unnoticed, scenario.sites.p_fail / 2)


def test_availability_follows_from_life_and_repair():
    scenario = bare([0] * 5)
    model = prepare(scenario, model="lifetime", life="9 h", repair="3 h")
    histories = play(scenario, model, duration=30 * DAY, replications=5)
    assert all(history.visible for history in histories)
    assert_mean(shares_down(histories).ravel(), 0.25)
    assert_mean(np.concatenate([lengths_down(h, 0)[1:-1] for h in histories]), 3 * HOUR)


@pytest.mark.parametrize(("crews", "life", "shape"), [(1, 3, 2), (2, 1, 1)])
def test_crews_start_as_the_machine_repairman_queue(crews, life, shape):
    count = 4
    rises = [(count - down) / life / min(down + 1, crews) for down in range(count)]
    weights = np.cumprod([1, *rises])  # these hold for any shape of life
    scenario = bare([0] * count)
    model = prepare(scenario, model="lifetime", life=life, repair=1, crews=crews, shape=shape)
    down = down_at(play(scenario, model, replications=250), 0).sum(axis=1)
    assert_mean(down, weights @ np.arange(count + 1) / weights.sum())
    assert_mean(down[:, None] == np.arange(count + 1), weights / weights.sum())


@pytest.mark.parametrize(("start", "age"), [(None, 0), ("4 d", 4 * DAY)])
def test_weibull_survival_without_repair(start, age):
    scenario, scale = bare([0] * 10), 10 * DAY / math.gamma(1.4)
    model = prepare(scenario, model="lifetime", life="10 d", shape=2.5, repair="none", start=start)
    histories = play(scenario, model, duration=10 * DAY, replications=100)
    for time in (0, 4 * DAY, 9 * DAY):
        survival = math.exp(-(((age + time) / scale) ** 2.5))
        assert_mean(~down_at(histories, time).ravel(), survival)


def test_with_no_life_or_repair_p_fail_is_reached_at_the_end():
    scenario = bare([0.2, 0.6, 1])
    histories = play(
        scenario, prepare(scenario, model="lifetime", repair="none", shape=2), replications=250
    )
    assert_mean(down_at(histories, 1), [0.2, 0.6, 1])
    assert_mean(down_at(histories, 0.5), 1 - np.array([0.8, 0.4, 0]) ** 0.25)


def test_availability_from_new_decays_to_the_steady_state():
    scenario = bare([0.25] * 8)
    model = prepare(scenario, model="lifetime", repair=1, start="new")
    histories = play(scenario, model, duration=3, replications=150)
    for time in (0, 0.5, 2.5):
        assert_mean(down_at(histories, time).ravel(), 0.25 * (1 - math.exp(-time * 4 / 3)))


@pytest.mark.parametrize("duration", [60, 5 * DAY])
def test_rare_failures_are_forced_in_short_and_long_replications(duration):
    scenario = bare([1e-7] * 3)
    played = play(
        scenario,
        prepare(scenario, model="lifetime"),
        duration=duration,
        replications=100,
        force=True,
    )
    mean = sum(weight * history.mean_down for weight, history in played) / 100
    assert mean == pytest.approx(3e-7, rel=0.25)


@pytest.mark.parametrize("keys", [{"crews": 1}, {"start": "1 y"}])
def test_rare_failures_behind_a_warm_up_are_warned_of(keys):
    notes = Notes()
    prepare(bare([1e-5] * 3), notes, model="lifetime", **keys)
    assert "too narrow" in notes.warnings[0]


def test_silent_faults_keep_p_fail_and_drift_from_their_own_start():
    scenario = bare([0.3] * 6)
    model = prepare(scenario, model="silent", fault="drift", size=2, per="1 h", repair="3 h")
    histories = play(scenario, model, duration=HOUR, replications=250)
    assert all(history.working.all() and history.trusted.all() for history in histories)
    errors = np.array([h.distort(np.array([0, 3000.0]), np.zeros((2, 6))) for h in histories])
    for moment in errors.transpose(1, 0, 2).reshape(2, -1):
        assert_mean(moment != 0, 0.3)
        assert_mean(np.abs(moment[moment != 0]), 6)
        assert_mean(moment[moment != 0] > 0, 0.5)


@pytest.mark.parametrize(
    ("keys", "effect"),
    [
        ({"direction": "high"}, (True, 0, 0, True)),
        ({"fault": "bias", "size": 3, "direction": "low"}, (False, -3, 0, False)),
    ],
)
def test_kinds_of_silent_fault(keys, effect):
    scenario = bare([1])
    (history,) = play(scenario, prepare(scenario, model="silent", **keys), replications=1)
    assert [(f.stuck, f.bias, f.drift, f.high) for f in history.faults] == [effect]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"repair": 0.001}, "from 1 s"),
        ({"repair": "soon"}, "90 min"),
        ({"life": "1 d", "p_fail": 0.1}, "Remove one"),
        ({"repair": "none", "crews": 1}, "no work for crews"),
        ({"repair": "none", "start": "steady"}, "no steady state"),
        ({"repair": "1 min", "start": "10 y"}, 'start = "steady"'),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        prepare(bare([0.1]), model="lifetime", **keys)
