"""Predicting, completing and installing one design."""

import json
import math

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.study.planning.sheet import wall_distances

DETECTION = """
[scenario]
kind = "detection"
grid = [3, 2]
decay = 0.5
max_miss = 0.9
p_fail = 0.2
[[requirement]]
metric = "detection_probability"
at_least = 0.7
[simulation]
replications = 100
"""
ROOM = """
title = "<b>Hall</b>"
[scenario]
kind = "coverage"
floor = { path = "room.geojson", site_spacing = 2, point_spacing = 2 }
types = [{ name = "small", cost = 30, range = 4 }, { name = "large", cost = 75, range = 9 }]
required = 0.1
site_height = 2.7
point_height = 1
"""


def study_of(folder, text):
    (folder / "study.toml").write_text(text)
    return sp.load_study(folder)


def test_a_forecast_is_the_closed_form_at_every_place(tmp_path):
    study, spots = study_of(tmp_path, DETECTION), [(0.3, 0.4), (1.6, 0.9), (1.0, 0.5)]
    forecast = sp.predict(study, spots, off=[2])
    by_hand = [
        1 - math.prod(1 - 0.8 * math.exp(-0.5 * math.dist(place, spot)) for spot in spots[:2])
        for place in forecast.places
    ]
    assert forecast.by_place == pytest.approx(by_hand)
    assert forecast.value == pytest.approx(np.mean(by_hand))
    assert forecast.meets == (np.mean(by_hand) >= 0.7)
    assert (forecast.cost, forecast.coordinates.tolist()) == (3, [list(spot) for spot in spots])
    assert sp.predict(study, spots[:2], survive=1).value < forecast.value
    assert sp.predict(study, []).value is None


@pytest.mark.slow
def test_the_cheapest_design_keeps_a_sensor_that_is_at_no_site(tmp_path):
    study = study_of(tmp_path, DETECTION)
    design, sensors = sp.find_cheapest(study, [(0.25, 0.5)], time_limit=2, workers=1)
    assert {"x": 0.25, "y": 0.5} in sensors
    assert sp.predict(study, sensors).meets
    assert design.cost == len(sensors) < 5


def test_walls_are_measured_squarely_and_across_each_other():
    walls = [[(0, 0), (10, 0)], [(0, 3), (10, 3)], [(10, 0), (10, 3)], [(7.5, 2), (7.5, 3)]]
    assert wall_distances(np.array(walls, float), np.array([7.0, 1.0])) == [
        (1, "south"),
        (3, "east"),
    ]


def test_the_sheet_gives_heights_distances_and_parts(tmp_path):
    ring = [[0, 0], [10, 0], [10, 6], [0, 6], [0, 0]]
    (tmp_path / "room.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    spots = [(1.5, 4.2, "small"), (8, 2.5, "large"), (5, 2.2, "small")]
    sensors = [{"x": x, "y": y, "type": name} for x, y, name in spots]
    sheet = sp.installer_sheet(study_of(tmp_path, ROOM), sensors)
    assert "1.50 m from the wall to the west; 1.80 m from the wall to the north" in sheet
    assert sheet.count(">2.70<") == 3
    assert ">60<" in sheet
    assert ">135<" in sheet
    assert "<b>Hall" not in sheet
