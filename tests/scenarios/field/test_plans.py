import itertools
import json
import math

import ezdxf
import numpy as np
import pytest
import shapely

from sensorproof.core.errors import InputError, Notes
from tests.scenarios.field.helpers import box, feature, field, geojson

HALL = box(0, 0, 20, 10, name="hall")
SHOP = box(5, 4, 10, 10, name="shop", kind="unit", demand=3)


def test_roles_follow_from_the_shapes(tmp_path):
    gates = [
        feature("Point", [18, 1, 250], id=2, name="G2", demand="4", region="east"),
        feature("Point", [1, 1], id=1, name="G1"),
    ]
    wall = feature("LineString", [[15, 0], [15, 8]])
    scenario = field(floor=geojson(tmp_path, SHOP, wall, *gates, HALL))
    assert scenario.floor.walkable.area == pytest.approx(170)
    assert scenario.points.ids == ("G1", "G2")
    assert scenario.points.demand.tolist() == [1, 4]
    assert scenario.points.region == ("", "east")
    assert scenario.floor.crossings(*scenario.points.coordinates[:, None]) == 1
    assert scenario.floor.contains(scenario.sites.coordinates).all()
    assert json.loads(json.dumps(scenario.drawing()))["floor"]["walls"]


def test_generated_sites_and_points(tmp_path):
    path = geojson(tmp_path, HALL, box(0, 0, 10, 10, name="west", kind="zone"))
    floor = {"path": path, "point_spacing": 5, "site_spacing": 6, "mounting": "walls"}
    scenario = field(floor=floor | {"regions": "zone"}, site_height=9, point_height=3, unit="ft")
    feet = scenario.points.coordinates / 0.3048
    assert feet == pytest.approx(
        np.array([[x + 2.5, y, 3] for y in (2.5, 7.5) for x in (0, 5, 10, 15)])
    )
    assert scenario.points.region == ("west", "west", "", "") * 2
    sites = scenario.sites.coordinates
    assert len(sites) == 10
    assert shapely.distance(shapely.points(sites), scenario.floor.extent.boundary).max() < 0.11
    assert not scenario.floor.blocked(sites, scenario.points.coordinates).any()


def test_regions_of_the_plan_name_the_points_of_a_table(tmp_path):
    path = geojson(tmp_path, HALL, box(0, 0, 10, 10, name="west", kind="zone"))
    points = {"id": ["a", "b", "c"], "x": [1, 2, 15], "y": [1, 1, 1], "region": ["", "own", ""]}
    scenario = field(floor={"path": path, "regions": "zone"}, points=points)
    assert scenario.points.region == ("west", "own", "")


def test_selected_features_and_tables(tmp_path):
    mast = feature("Point", [2, 2], kind="mast", cost=7, p_fail="5%")
    path = geojson(tmp_path, HALL, SHOP, mast)
    scenario = field(floor={"path": path, "points": {"kind": "UN*"}, "sites": "mast"})
    assert (scenario.sites.cost[0], scenario.sites.p_fail[0]) == (7, 0.05)
    assert (scenario.points.ids, scenario.points.demand[0]) == (("shop",), 3)
    assert scenario.floor.contains(scenario.points.coordinates).all()
    table = {"id": ["a"], "x": [1], "y": [1]}
    rooms = field(floor={"path": path, "obstacles": []}, sites=table)
    assert rooms.sites.ids == ("a",)
    assert rooms.floor.walkable.area == pytest.approx(200)
    assert rooms.floor.crossings(np.array([[1.0, 5]]), np.array([[7.0, 5]])) == 1


def test_a_polygon_that_crosses_itself_is_repaired(tmp_path):
    bow = feature("Polygon", [[[2, 2], [6, 6], [6, 2], [2, 6], [2, 2]]])
    floor = field(floor={"path": geojson(tmp_path, HALL, bow), "min_width": 0}).floor
    assert floor.walkable.area == pytest.approx(192)


def test_a_plan_in_degrees_joins_a_table_in_degrees(tmp_path):
    path = geojson(tmp_path, box(10, 0, 10.001, 0.001))
    scenario = field(floor=path, points={"x": [10.0005], "y": [0.0005]})
    assert scenario.floor.walkable.area == pytest.approx(111.32 * 110.57, rel=1e-3)
    assert scenario.points.coordinates == pytest.approx(np.zeros((1, 2)), abs=1e-3)


@pytest.mark.parametrize(
    ("features", "keys", "message"),
    [
        ([], {}, "no shapes"),
        ([feature("Point", [1, 1])], {}, "no outline"),
        ([HALL, feature("Polygon", [[1, 2]])], {}, "feature 1: its geometry is malformed"),
        ([HALL, feature("Point", [math.nan, 1])], {}, "finite"),
        ([HALL, feature("Circle", [1, 1])], {}, "not a GeoJSON geometry"),
        ([HALL, feature("Point", [1, 1], demand=-1)], {}, "feature 1: its demand is '-1'"),
        ([HALL, SHOP], {"points": "shopp"}, "Did you mean 'shop'"),
        ([HALL], {"points": []}, "is selected"),
        ([HALL], {"point_spacing": 1e-6}, "limit"),
        ([HALL], {"site_spacing": 1e-6, "mounting": "walls"}, "limit"),
        ([HALL], {"site_spacing": 500, "mounting": "walls"}, "smaller spacing"),
        ([HALL], {"unit": "mm"}, "nothing of the floor is walkable"),
    ],
)
def test_bad_plans_are_explained(tmp_path, features, keys, message):
    with pytest.raises(InputError, match=message):
        field(floor={"path": geojson(tmp_path, *features), **keys})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("plan.json", "{", "line 1"),
        ("plan.json", "[1]", "not a GeoJSON"),
        pytest.param("plan.json", "[" * 100_000, "nested", id="deep"),
        pytest.param(
            "plan.json",
            '{"type": "GeometryCollection", "geometries": [' * 50 + "]}" * 50,
            "nested",
            id="collections",
        ),
        ("plan.dxf", "hello", "not a readable DXF"),
        ("plan.dwg", "", "GeoJSON or DXF"),
        ("absent.dxf", None, "cannot be read"),
    ],
)
def test_bad_files_are_explained(tmp_path, name, text, message):
    if text is not None:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        field(floor=tmp_path / name)


def saved(document, folder):
    document.saveas(folder / "plan.dxf")
    return folder / "plan.dxf"


def test_dxf_with_units_arcs_blocks_and_layers(tmp_path):
    document = ezdxf.new(units=ezdxf.units.MM)
    space = document.modelspace()
    corners = [(0, 0, 0), (20_000, 0, 1), (20_000, 10_000, 0), (0, 10_000, 0)]
    space.add_lwpolyline(corners, format="xyb", close=True)
    square = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]
    document.blocks.new("COLUMN").add_lwpolyline(square, close=True)
    document.blocks.new("BAY").add_blockref("COLUMN", (0, 0), {"xscale": -2})
    space.add_blockref("BAY", (5000, 2000), {"layer": "STRUCTURE"}).grid((1, 3), (1, 5000))
    document.blocks.new("AP").add_circle((0, 0), 300)
    space.add_blockref("AP", (1000, 8000), {"layer": "WIFI"}).add_attrib("ID", "ap-1")
    document.layers.add("OLD").freeze()
    space.add_circle((10_000, 7000), 1000, {"layer": "OLD"})
    space.add_text("hall")
    notes = Notes()
    scenario = field(notes, floor={"path": saved(document, tmp_path), "sites": "wifi"})
    assert scenario.floor.walkable.area == pytest.approx(200 + math.pi * 12.5 - 6, abs=0.25)
    assert scenario.floor.contains(np.array([[4, 2.5], [5.5, 2.5]])).tolist() == [False, True]
    assert scenario.sites.ids == ("ap-1",)
    assert scenario.sites.coordinates.tolist() == [[1, 8]]
    assert any("1 TEXT" in fact for fact in notes.facts)
    assert not notes.warnings


@pytest.mark.parametrize("door", [0, 1.5])
def test_dxf_of_loose_lines(tmp_path, door):
    document = ezdxf.new(units=0)
    corners = [(door, 0), (20, 0), (20, 10), (10, 10), (10, 20), (0, 20), (0, 0)]
    for start, end in itertools.pairwise(corners):
        document.modelspace().add_line(start, end)
    document.modelspace().add_lwpolyline([(4, 4), (6, 4), (6, 6), (4, 6)], close=True)
    notes = Notes()
    floor = field(notes, floor=saved(document, tmp_path)).floor
    assert floor.walkable.area == pytest.approx(296, abs=0.1)
    assert "states no unit" in notes.warnings[0]


def test_an_outer_wall_with_two_faces(tmp_path):
    floor = field(floor=geojson(tmp_path, HALL, box(-0.3, -0.3, 20.3, 10.3), SHOP)).floor
    assert floor.walkable.area == pytest.approx(170)


@pytest.mark.parametrize(("inner", "message"), [("B0", "contain themselves"), (None, "limit")])
def test_dxf_blocks_that_never_end(tmp_path, inner, message):
    document = ezdxf.new()
    for level in range(9):
        block = document.blocks.new(f"B{level}")
        for _ in range(10 * (level < 8 or bool(inner))):
            block.add_blockref(f"B{level + 1}" if level < 8 else inner, (0, 0))
    document.modelspace().add_blockref("B0", (0, 0))
    with pytest.raises(InputError, match=message):
        field(floor=saved(document, tmp_path))


@pytest.mark.realdata
def test_real_plans(real_data):
    pier = field(floor=real_data / "sfo-pier-g" / "boarding_area_G.geojson")
    assert pier.floor.walkable.area == pytest.approx(17_000, rel=0.01)
    assert pier.points.ids == tuple(f"G{gate}" for gate in range(1, 15))
    mall = field(floor=real_data / "mall" / "geojson_map.json")
    assert mall.floor.walkable.area == pytest.approx(7_900, rel=0.01)
    assert len(json.dumps(mall.drawing())) < 60_000
