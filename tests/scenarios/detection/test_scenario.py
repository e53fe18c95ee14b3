import itertools
import json
import math

import numpy as np
import pytest

from sensorproof.core.errors import InputError
from sensorproof.scenarios.detection import CASES, breakage
from tests.scenarios.detection.cases import build, chance_table, degrees, misses, random_scenario


@pytest.mark.parametrize(
    ("case", "points", "sites"),
    list(zip(CASES, [48, 75, 108, 147, 396], [40, 57, 76, 97, 216], strict=True)),
)
def test_cases_have_sites_on_walls_and_ceiling_only(case, points, sites):
    scenario, (length, width, height) = build(case=case), CASES[case].size
    assert (len(scenario.points), len(scenario.sites)) == (points, sites)
    for x, y, z in scenario.sites.coordinates:
        assert x in (0, length) or y in (0, width) or z == height


@pytest.mark.parametrize(
    ("rules", "sites"),
    [
        ({"mount": "ceiling"}, 9),
        ({"mount": "walls"}, 24),
        ({"mount": ["floor", "ceiling"]}, 18),
        ({"mount": "anywhere"}, 27),
        ({"lowest_mount": 1.5}, 17),
    ],
)
def test_mounting_rules(rules, sites):
    assert len(build(room={"size": [3, 3, 3], **rules}).sites) == sites


def test_a_grid_is_narrowed_to_end_on_the_walls():
    nodes = build(room=[4, 3, 2.5]).points.coordinates
    assert np.unique(nodes[:, 0]) == pytest.approx([0, 4 / 3, 8 / 3, 4])
    assert np.unique(nodes[:, 2]) == pytest.approx([0, 1.25, 2.5])


def test_the_unit_changes_no_result():
    metres = build(room={"size": [3, 3, 2], "spacing": 1}, decay=0.5, displacement=1, count=3)
    room = {"size": [300, 300, 200], "spacing": 100}
    centimetres = build(room=room, decay=0.005, displacement=100, count=3, unit="cm")
    assert centimetres.expected((0, 9, 30)) == pytest.approx(metres.expected((0, 9, 30)))
    assert centimetres.displacement == pytest.approx(1)


def test_points_may_have_their_own_max_miss():
    sites = {"id": ["a"], "x": [0], "y": [0]}
    points = {"id": ["q", "p"], "x": [1, 2], "y": [0, 0], "max_miss": ["20%", None]}
    assert build(sites=sites, points=points, max_miss=0.7).max_miss.tolist() == [0.7, 0.2]
    with pytest.raises(InputError, match="max_miss is 0 at q"):
        build(sites=sites, points={**points, "max_miss": [0, 0.5]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"case": "small-room", "room": [3, 3, 3]}, "Keep one"),
        ({"case": "small-room", "count": 9, "max_sensors": 8}, "max_sensors is 8"),
        ({"room": {"size": [3, 3, 3], "lowest_mount": 4}}, "as high as 4 m"),
        ({"room": {"size": [9, 9, 3], "spacing": 1e-300}}, "limit"),
        ({"room": [150, 150, 3]}, "limit"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        build(**keys)


@pytest.mark.parametrize("seed", range(6))
def test_expected_values_match_every_failure_state_summed(seed):
    scenario, sensors = random_scenario(seed), (0, 2, 3, 7)
    table, p_fail = chance_table(scenario), scenario.sites.p_fail
    detected, degree = 0, 0
    for up in itertools.product([False, True], repeat=4):
        chance = math.prod(np.where(up, 1 - p_fail[list(sensors)], p_fail[list(sensors)]))
        working = list(itertools.compress(sensors, up))
        detected += chance * (1 - misses(table, working))
        degree += chance * degrees(table, working)
    assert scenario.expected(sensors) == pytest.approx(
        {
            "detection_probability": np.average(detected, weights=scenario.points.demand),
            "worst_point": detected.min(),
            "mean_detectability": np.average(degree, weights=scenario.points.demand),
        }
    )
    least = scenario.nominal(sensors)["minimum_detectability"]
    assert least == pytest.approx(degrees(table, sensors).min())


@pytest.mark.parametrize("seed", range(6))
def test_broken_sensor_analyses_match_enumeration(seed):
    scenario, sensors = random_scenario(seed), (0, 1, 3, 4, 6, 8)
    table = np.minimum(chance_table(scenario), 0.999)
    records = json.loads(json.dumps(scenario.details(sensors), allow_nan=False))["broken"]
    assert [record["cases"] for record in records] == [1, 6, 15]
    for broken, record in enumerate(records):
        left = {
            frozenset(f"s{site + 1}" for site in down): misses(table, set(sensors) - set(down))
            for down in itertools.combinations(sensors, broken)
        }
        sums = -np.log(list(left.values()))
        mean = np.average(sums, axis=1, weights=scenario.points.demand).mean()
        assert record["mean_strength"] == pytest.approx(mean)
        assert record["minimum_strength"] == pytest.approx(sums.min(axis=1).mean())
        assert record["worst_strength"] == pytest.approx(sums.min())
        assert left[frozenset(record["worst_case"])].max() == pytest.approx(np.exp(-sums.min()))
        holds = [(miss <= scenario.max_miss).all() for miss in left.values()]
        assert record["share_meeting_requirement"] == pytest.approx(np.mean(holds))


def test_an_analysis_that_is_too_large_is_left_out():
    records = breakage.broken_sensor_analyses(
        np.ones((3, 1500)), np.ones(3), np.full(3, 1 / 3), list(map(str, range(1500)))
    )
    assert [record["worst_strength"] for record in records] == [1500, 1499]


def test_an_empty_design_is_described():
    scenario = build(case="small-room")
    assert scenario.details(())["points_met"] == 0
    assert "48 of 48 points" in scenario.shortfalls(())[0]
