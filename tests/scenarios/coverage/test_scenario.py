import itertools
from dataclasses import replace

import numpy as np
import pydantic
import pytest
import shapely

from sensorproof.core.errors import InputError, Notes
from sensorproof.scenarios.coverage import CoverageSettings, paper_scenario
from sensorproof.scenarios.field import Floor
from tests.scenarios.coverage.cases import random_scenario, signals

TYPES = [{"name": "a", "cost": 2, "range": 2}, {"name": "b", "cost": 3, "range": 4}]
SITES = {"id": ["near", "far"], "x": [0, 3], "y": [0, 0], "cost": [1, 2.5]}
POINTS = {"id": ["p", "q"], "x": [1, 3], "y": [0, 0], "required": [None, 0.25]}


def build(notes=None, **keys):
    settings = CoverageSettings(**{"sites": SITES, "points": POINTS, "types": TYPES, **keys})
    return settings.build(notes or Notes())


def test_a_site_cost_multiplies_the_type_cost():
    scenario = build()
    sensors = scenario.candidates.sensors
    costs = {(s.site, s.type): c for s, c in zip(sensors, scenario.candidates.cost, strict=True)}
    assert costs == {("near", "a"): 2, ("near", "b"): 3, ("far", "a"): 5, ("far", "b"): 7.5}


def test_a_point_may_have_its_own_requirement():
    assert build(required=0.75).required.tolist() == [0.75, 0.25]


def test_ranges_are_in_the_unit_of_the_study():
    metres, feet = build(), build(unit="ft")
    assert feet.types[0].range == pytest.approx(0.6096)
    assert feet.contributions.toarray() == pytest.approx(metres.contributions.toarray())


def test_bad_settings_are_refused():
    with pytest.raises(pydantic.ValidationError, match="two types are named a"):
        build(types=[TYPES[0], TYPES[0]])
    with pytest.raises(InputError, match="no point needs any coverage"):
        CoverageSettings(grid=[2, 2], types=TYPES, required=0).build(Notes())


def test_a_type_that_reaches_nothing_is_pointed_out():
    build(notes := Notes(), points={"x": [1], "y": [0]}, types=[{"name": "tiny", "range": 0.1}])
    assert any("tiny reaches no point" in warning for warning in notes.warnings)


def test_a_wall_blocks_sensing():
    floor = Floor.of(shapely.box(-1, -1, 3, 3), walls=[shapely.LineString([(0.5, -1), (0.5, 3)])])
    open_field = paper_scenario("A", 1, 3)
    left = open_field.points.coordinates[:, 0] < 0.5
    same_side = left[:, None] == left
    walled = replace(open_field, floor=floor).contributions.toarray()
    assert (walled == open_field.contributions.toarray() * same_side).all()


def test_a_tie_meets_the_requirement_and_a_near_miss_does_not():
    scenario = replace(paper_scenario("A", 1, 2), required=np.ones(4))
    assert scenario.shortfalls((0, 3)) == []
    assert (
        "2 of 4 points (p2 and p3)"
        in replace(scenario, required=np.full(4, 1 + 1e-7)).shortfalls((0, 3))[0]
    )


def test_details_say_how_many_failures_a_design_survives():
    scenario = paper_scenario("A", 0.75, 2)
    designs = [(), (0,), (0, 3), (0, 1, 2), (0, 1, 2, 3)]
    assert [scenario.details(d)["survives"] for d in designs] == [-1, -1, 0, 1, 2]


@pytest.mark.parametrize("seed", range(20))
def test_expected_values_match_a_list_of_all_failure_states(seed):
    scenario = random_scenario(seed, sites=[3, 8][seed % 4 > 1])
    random = np.random.default_rng(seed)
    count = len(scenario.sites)
    p_fail = np.where(random.random(count) < 0.2, random.integers(0, 2), scenario.sites.p_fail)
    scenario = replace(scenario, sites=replace(scenario.sites, p_fail=p_fail))
    types = random.integers(0, 2, count)
    states = np.array(list(itertools.product([0, 1], repeat=count)))
    chance = np.where(states, 1 - p_fail, p_fail).prod(axis=1)
    levels = states @ signals(scenario)[np.arange(count), types]
    met, weights = levels >= scenario.required * (1 - 1e-9), scenario.points.demand
    truth = {
        "covered_share": np.average(chance @ met, weights=weights),
        "worst_point": (chance @ met).min(),
        "mean_coverage": np.average(chance @ levels, weights=weights),
        "unbroken_share": chance @ met.all(axis=1),
    }
    found = scenario.expected(tuple(2 * np.arange(count) + types))
    assert found == pytest.approx(truth, abs=1e-12)


def test_a_design_with_no_slack_is_unbroken_only_if_every_sensor_works():
    scenario = paper_scenario("A", 1, 2)
    scenario = replace(scenario, sites=replace(scenario.sites, p_fail=np.full(4, 0.1)))
    assert scenario.expected((0, 3))["unbroken_share"] == pytest.approx(0.81)


def test_an_intractable_share_is_left_out_and_the_nominal_one_kept():
    scenario = replace(random_scenario(0, sites=90, points=1), required=np.array([40.0]))
    placement = tuple(range(1, 180, 2))
    assert set(scenario.expected(placement)) == {"mean_coverage"}
    assert scenario.nominal(placement)["covered_share"] == 1
