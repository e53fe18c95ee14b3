import numpy as np
import pytest

import sensorproof as sp
from sensorproof.study.reading.loading import build_study
from tests.corridors import queue_corridor

SITES = {"id": list("abcd"), "x": [0, 10, 0, 10], "y": [0, 0, 10, 10], "cost": [1, 2, 3, 4]}
ROOM = {"kind": "trilateration", "sites": SITES, "points": {"x": [3, 6], "y": [4, 7]}}


def study_of(folder, sensors, scenario=ROOM, others=(), **tables):
    designs = [{"name": "built", "sensors": sensors}, *others]
    return build_study({"scenario": scenario, "design": designs, **tables}, folder)


def positions(study):
    scenario = study.scenario
    rows = scenario.site_rows(scenario.placement(study.designs[0].source.sensors))
    return sorted((scenario.sites.coordinates[rows] / scenario.frame.metres).round(6).tolist())


@pytest.mark.parametrize(
    "sensors",
    [
        [[0, 0], [9, 1.5], [4, 9]],
        np.array([[0, 0], [9, 1.5], [4, 9]]),
        ["a", {"x": 9, "y": 1.5}, {"x": 4, "y": 9}],
        {"x": [0, 9, 4], "y": [0, 1.5, 9]},
        "x,y\n0,0\n9,1.5\n4,9\n",
        "anchor;x;y\nA1;0;0\nA2;9;1,5\nA3;4;9\n",
    ],
)
@pytest.mark.parametrize("unit", ["m", "ft"])
def test_sensors_stay_where_they_are_given(tmp_path, sensors, unit):
    if isinstance(sensors, str):
        (tmp_path / "built.csv").write_text(sensors)
        sensors = "built.csv"
    study = study_of(tmp_path, sensors, ROOM | {"unit": unit})
    design = study.designs[0].source
    assert positions(study) == [[0, 0], [4, 9], [9, 1.5]]
    assert (design.sensors[0].site, design.cost, design.violations) == ("a", 1 + 2 + 3, ())
    assert not study.notes.warnings


def test_other_designs_neither_use_the_new_places_nor_change(tmp_path):
    scenario, others = ROOM | {"accuracy_value": 100, "p_fail": 0.2}, [{"name": "optimal"}]
    found = [
        sp.run_study(
            study_of(tmp_path, sensors, scenario, others, simulation={"replications": 10}),
            workers=1,
        )
        for sensors in (["a"], [[3, 4.1], [6, 7.1], [4, 5]])
    ]
    first, second = ([c for c in own.comparisons if c.design == "optimal"] for own in found)
    assert first == second


def test_a_missing_height_is_the_nearest_sites_and_stacked_sites_need_one(tmp_path):
    high = ROOM | {"sites": SITES | {"z": [2, 3, 4, 5]}, "point_height": 1}
    assert positions(study_of(tmp_path, [[9, 1], [1, 9, 2.5]], high)) == [[1, 9, 2.5], [9, 1, 3]]
    stacked = high | {"sites": high["sites"] | {"x": [0, 0, 0, 10]}}
    with pytest.raises(sp.InputError, match="Give the sensor's z"):
        study_of(tmp_path, [[0, 0]], stacked)


def test_degrees_are_projected_as_the_scenarios_are(tmp_path):
    sites = {"id": list("ab"), "longitude": [8.5, 8.5003], "latitude": [47.4, 47.4002]}
    scenario = {"kind": "detection", "sites": sites, "points": sites}
    study = study_of(tmp_path, {"lon": [8.5003, 8.5], "lat": [47.4002, 47.4001]}, scenario)
    assert study.designs[0].source.sensors[0].site == "b"
    first, _, added = study.scenario.sites.coordinates
    assert np.linalg.norm(added - first) == pytest.approx(11.12, abs=0.01)


@pytest.mark.parametrize(
    ("sensors", "warning"),
    [
        ([[9000, 1500]], "off the floor"),
        ([{"site": "a", "x": 9, "y": 9}], "other coordinates"),
        ([[9, 1, 2]], "gives heights"),
    ],
)
def test_doubtful_coordinates_draw_a_warning(tmp_path, sensors, warning):
    assert warning in study_of(tmp_path, sensors).notes.warnings[0]


@pytest.mark.parametrize(
    ("sensors", "problem"),
    [
        ([{"x": 1}], "x and y"),
        ([[1, 1], [1, 1]], "twice"),
        ([{"position": 1}], "x and y"),
        ({"x": [1, 2], "y": [1, None]}, "neither a site nor coordinates"),
    ],
)
def test_incomplete_coordinates_are_refused(tmp_path, sensors, problem):
    with pytest.raises(sp.InputError, match=problem):
        study_of(tmp_path, sensors)


def test_on_a_corridor_a_position_names_a_site(tmp_path):
    study = study_of(tmp_path, {"position": [2500, 505]}, queue_corridor())
    assert [sensor.site for sensor in study.designs[0].source.sensors] == ["500", "2500"]
    with pytest.raises(sp.InputError, match="nearest to the first is '500'"):
        study_of(tmp_path, [{"position": 700}], queue_corridor())


def test_a_method_that_needs_a_grid_still_finds_one(tmp_path):
    scenario = {"kind": "discrimination", "grid": [4, 4], "radii": [1.5]}
    study = study_of(tmp_path, [[0.5, 0.3]], scenario, [{"name": "tiled", "method": "ciq"}])
    assert len(study.scenario.allowed) == 16
