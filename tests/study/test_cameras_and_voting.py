"""Aimed sensors, votes and false alarms, against cases worked by hand and enumeration."""

import itertools

import numpy as np
import pytest
from scipy import stats

import sensorproof as sp
from sensorproof.core.metrics import Observation
from sensorproof.core.streams import Streams
from sensorproof.sim.false_alarms import observe_false_alarms
from sensorproof.sim.history import Fault, History

CAMERA = {"name": "camera", "range": 10, "field_of_view": 90}


def table(rows, prefix):
    columns = dict(zip("xyz", np.array(rows, dtype=float).T, strict=False))
    return {"id": [f"{prefix}{n}" for n in range(len(rows))], **columns}


def seen(points, sensor_type, site=(0, 0), **aim):
    scenario = sp.build_scenario(
        "coverage", sites=table([site], "s"), points=table(points, "p"), types=sensor_type
    )
    return scenario.levels(scenario.placement([sp.Sensor("s0", **aim)])).tolist()


def test_a_heading_is_clockwise_from_north_and_the_edges_are_in_view():
    points = [(10, 0), (5, 5), (5, 5.1), (-1, 0), (0, 0), (10.1, 0), (0, 5)]
    assert seen(points, CAMERA, heading=90) == [1, 1, 0, 0, 1, 0, 0]
    assert seen(points, CAMERA, heading=-360) == [0, 1, 1, 0, 1, 0, 1]
    assert seen(points, CAMERA | {"shape": "fading"}, heading=0)[-1] == 0.5
    with pytest.raises(sp.InputError, match="needs a heading"):
        seen(points, CAMERA, heading=10)


def test_a_tilt_gives_a_cone_or_a_rectangle():
    # From 3 m up, 45 degrees down and 15 either way, the floor is in view from 1.73 to 5.20 m.
    points = [
        (0, 1.7, 0),
        (0, 1.8, 0),
        (0, 5.1, 0),
        (0, 5.3, 0),
        (1.1, 3, 0),
        (4.2, 3, 0),
        (4.3, 3, 0),
    ]
    tilted = CAMERA | {"tilt": 45, "headings": [0]}
    assert seen(points, tilted | {"field_of_view": 30}, (0, 0, 3)) == [0, 1, 1, 0, 1, 0, 0]
    assert seen(points, tilted | {"vertical_field_of_view": 30}, (0, 0, 3)) == [0, 1, 1, 0, 1, 1, 0]
    with pytest.raises(sp.InputError, match="needs heights"):
        seen([(1, 1)], tilted)


def yard(kind="coverage", **keys):
    random = np.random.default_rng(3)
    sites, points = (
        table(random.uniform(0, 12, (5, 2)), "s"),
        table(random.uniform(0, 12, (15, 2)), "p"),
    )
    return sp.build_scenario(kind, sites=sites, points=points, p_fail=0.2, **keys)


def test_the_optimizers_choose_the_headings_that_enumeration_does():
    scenario = yard(types=[CAMERA | {"headings": 4, "field_of_view": 120, "range": 14}])
    every = itertools.product(*([None, *range(4 * site, 4 * site + 4)] for site in range(5)))
    placements = [tuple(one for one in own if one is not None) for own in every]
    covers = scenario.contributions.toarray()
    fewest = min(len(own) for own in placements if covers[:, own].any(axis=1).all())
    most = max(
        1 - (0.2 ** covers[:, own].sum(axis=1)).mean() for own in placements if len(own) == 3
    )
    assert sp.find_design(scenario).objective == fewest
    assert sp.find_design(scenario, method="best", count=3).objective == pytest.approx(most)


@pytest.mark.parametrize("kind", ["coverage", "detection"])
def test_votes_follow_the_binomial_law(kind):
    chance = 1 if kind == "coverage" else 0.7
    links = {
        "matrix": np.full((1, 5), chance),
        "values": "covers" if chance == 1 else "probability",
    }
    scenario = sp.build_scenario(kind, links=links, votes="2ooN", p_fail=0.1, false_alarm=0.01)
    values = scenario.expected((0, 1, 2, 3))
    detected = values["covered_share" if kind == "coverage" else "detection_probability"]
    assert detected == pytest.approx(stats.binom.sf(1, 4, 0.9 * chance))
    assert values["false_alarm_share"] == pytest.approx(stats.binom.sf(1, 4, 0.9 * 0.01))


@pytest.mark.parametrize(
    "keys",
    [
        {"types": [CAMERA | {"headings": 2, "field_of_view": 200}]},
        {"kind": "detection", "decay": 0.1},
    ],
)
def test_best_maximises_the_vote_and_the_simulator_agrees(keys):
    scenario = yard(**keys, votes=2, false_alarm=0.1, max_sensors=3)
    results = sp.simulate(scenario, {"name": "b", "method": "best"}, replications=60, workers=1)
    trios = itertools.combinations(range(len(scenario.candidates)), 3)
    metric = results.metrics[0].name
    most = max(scenario.expected(own)[metric] for own in trios if not scenario.violations(own))
    assert results.designs[0].objective == pytest.approx(most)
    verdicts = {row.metric: row.verdict for row in results.comparisons}
    assert verdicts[metric] == verdicts["false_alarm_share"] == "consistent"


def test_sensors_stuck_at_yes_raise_a_false_alarm_when_they_have_the_votes():
    state, seen = np.ones((1, 2), dtype=bool), Observation()
    faults = Fault(0, 0, 60, high=True), Fault(1, 40, 100, high=True)
    history, keys = History(np.zeros(1), 100, state, state, faults), {"demand": np.ones(2)}
    observe_false_alarms(
        seen,
        Streams(0),
        history,
        ["a", "b"],
        np.ones((2, 2)),
        chance=0,
        votes=np.array([1, 2]),
        **keys,
    )
    assert np.divide(*seen.sums["false_alarm_share"]) == pytest.approx((1 + 0.2) / 2)


@pytest.mark.slow
def test_exported_designs_hold_their_headings(tmp_path):
    disc = {"name": "disc", "range": 3, "shape": "disc"}
    scenario = yard(types=[disc, CAMERA])
    sensors = (sp.Sensor("s0", "disc"), sp.Sensor("s1", "camera", heading=135))
    sp.simulate(
        scenario, {"name": "a", "sensors": sensors}, replications=5, out=tmp_path, workers=1
    )
    assert sp.find_design(scenario, sensors=tmp_path / "designs" / "a.csv").sensors == sensors
    assert "heading 135°" in (tmp_path / "report.html").read_text("utf-8")


def test_the_default_method_wins_every_vote_with_no_sensor_to_spare():
    scenario = yard("detection", decay=0.05, votes=2, max_miss=0.2)
    placement = scenario.placement(sp.find_design(scenario).sensors)
    fewer = itertools.combinations(placement, len(placement) - 1)
    assert scenario.nominal(placement)["worst_point"] >= 0.8
    assert all(scenario.nominal(own)["worst_point"] < 0.8 for own in fewer)
