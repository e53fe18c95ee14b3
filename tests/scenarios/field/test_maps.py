"""Floors from GeoJSON: its systems of coordinates, indoor tags and levels, and a study's edits."""

import json
import math
import zipfile

import numpy as np
import pytest

from sensorproof.core.errors import InputError
from sensorproof.formats.plans.shapes import parts
from sensorproof.scenarios.field.plans.plan import read_floor
from tests.scenarios.field.helpers import box, feature, field, geojson

HALL = box(0, 0, 20, 10)


def walls_between(floor, start, end):
    return floor.crossings(np.array([start], float), np.array([end], float)).item()


@pytest.mark.parametrize(
    ("code", "corner", "area"),
    [
        (2263, (988_000, 212_000), 5000 * (1200 / 3937) ** 2),
        (32632, (500_000, 5_000_000), 5000),
        (3857, (0, 6_378_137 * math.asinh(math.tan(math.radians(60)))), 5000 / 4),
    ],
)
def test_crs(tmp_path, code, corner, area):
    x, y = corner
    system = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    document = {
        "type": "FeatureCollection",
        "crs": system,
        "features": [box(x, y, x + 100, y + 50)],
    }
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert read_floor(tmp_path / "a.json").walkable.area == pytest.approx(area, rel=0.005)


@pytest.mark.parametrize("packed", [False, True])
def test_imdf(tmp_path, packed):
    def typed(kind, shape, **more):
        return shape | {"feature_type": kind, **more}

    files = {
        "level": [
            typed("level", box(0, 0, 20, 10, ordinal=0, name={"en": "Ground"}), id="a"),
            typed("level", box(0, 0, 8, 10, ordinal=1, name={"de": "Oben"}), id="b"),
        ],
        "unit": [
            typed("unit", box(*bounds, category=category, level_id=level))
            for bounds, category, level in [
                ((0, 0, 8, 10), "office", "a"),
                ((8, 0, 12, 10), "walkway", "a"),
                ((12, 0, 20, 6), "walkway", "a"),
                ((12, 6, 20, 10), "opentobelow", "a"),
                ((0, 0, 8, 10), "room", "b"),
            ]
        ],
        "opening": [typed("opening", feature("LineString", [[8, 4], [8, 5]], level_id="a"))],
    }
    with zipfile.ZipFile(tmp_path / "venue.zip", "w") as archive:
        for name, features in files.items():
            text = json.dumps({"type": "FeatureCollection", "features": features})
            (tmp_path / f"{name}.geojson").write_text(text)
            archive.writestr(f"venue/{name}.geojson", text)
    path = tmp_path / "venue.zip" if packed else tmp_path
    floor = read_floor(path)
    assert floor.walkable.area == pytest.approx(168)
    assert "levels 0 and 1, and only level 0" in floor.reading.doubts[0]
    assert [walls_between(floor, (2, y), (19, y)) for y in (2, 4.5, 8)] == [1, 0, 1]
    assert field(floor={"path": path, "level": "oben"}).floor.walkable.area == pytest.approx(80)
    with pytest.raises(InputError, match="Its levels are 0 and 1"):
        field(floor={"path": path, "level": 7})


def test_openstreetmap_tags(tmp_path):
    path = geojson(
        tmp_path,
        box(0, 0, 10, 6, indoor="room", level="1"),
        box(0, 6.2, 10, 9, indoor="corridor", level="1"),
        box(10, 6.2, 14, 9, indoor="area", level="0-2"),
        box(0, 0, 30, 30, indoor="room", level="2"),
        feature("Point", [3, 6], door="hinged", level="1"),
    )
    scenario = field(floor={"path": path, "level": 1})
    assert len(scenario.points) > 100
    assert len(parts(scenario.floor.clear_of_walls(0.2), 2)) == 1
    assert [walls_between(scenario.floor, (x, 2), (x, 8)) for x in (3, 7)] == [0, 1]
    assert not scenario.caveats(())


def test_polygons_that_tile_the_floor_are_rooms(tmp_path):
    path = geojson(tmp_path, HALL, box(0, 0, 9.9, 10), box(10.1, 0, 20, 10))
    floor = read_floor(path)
    assert floor.walkable.area == pytest.approx(198, abs=0.1)
    assert floor.reading.guesses == {"polygons": "rooms"}
    assert walls_between(floor, (5, 5), (15, 5)) == 1


def test_stray_geometry_is_named(tmp_path):
    stray = feature("Point", [0, 0], name="null island")
    floor = read_floor(geojson(tmp_path, box(10, 50, 10.001, 50.001), stray))
    assert floor.walkable.area == pytest.approx(71.7 * 111.2, rel=0.01)
    assert "feature 1 (null island)" in floor.reading.doubts[0]


def test_points_on_two_storeys_are_doubted(tmp_path):
    points = {"x": [1, 2], "y": [1, 1], "z": [1.2, 4.7]}
    scenario = field(floor=geojson(tmp_path, HALL), points=points, site_height=3)
    assert "hardly one storey" in scenario.caveats(())[0]


def test_walls_added_and_erased(tmp_path):
    path = geojson(tmp_path, HALL, feature("LineString", [[5, 0], [5, 10]]), box(14, 2, 18, 4))
    edits = {
        "erase_walls": [[(4, 4), (6, 6)], [(13, 1), (19, 5)]],
        "add_walls": [[(9, 6), (9, 10)]],
    }
    floor = field(floor={"path": path, **edits}, unit="ft").floor
    assert floor.walkable.area == pytest.approx(200 * 0.3048**2)
    links = [np.array([(1, y), (12, y)]) * 0.3048 for y in (2, 5, 8)]
    assert [walls_between(floor, *link) for link in links] == [1, 0, 2]


def test_areas_without_sensors_and_of_greater_demand(tmp_path):
    floor = {"path": geojson(tmp_path, HALL), "site_spacing": 5, "point_spacing": 5}
    areas = {
        "no_sensors": [[(0, 0), (5, 10)]],
        "demand": [{"area": [(10, 0), (20, 0), (20, 4), (10, 4)], "demand": 3, "region": "tills"}],
    }
    scenario = field(floor=floor | areas)
    assert scenario.sites.ids == ("s2", "s3", "s4", "s6", "s7", "s8")
    assert scenario.points.demand.tolist() == [1, 1, 3, 3, 1, 1, 1, 1]
    assert scenario.points.region[2] == "tills"
    with pytest.raises(InputError, match="every site"):
        field(floor=floor | {"no_sensors": [[(0, 0), (20, 10)]]})


@pytest.mark.realdata
def test_westport(real_data):
    floor = read_floor(real_data / "floor-plans" / "westport" / "floor-2.geojson")
    assert floor.extent.area == pytest.approx(2381, abs=1)
    assert floor.walkable.area > 0.9 * floor.extent.area
