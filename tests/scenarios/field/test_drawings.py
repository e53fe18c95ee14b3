"""Floors found in DXF drawings."""

import itertools

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.xclip import XClip

from benchmarks.drafting import DOOR_STYLES, NAMES, WALL_STYLES, draft
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.plans.names import named_role
from sensorproof.formats.plans.shapes import parts
from sensorproof.scenarios.field.plans.plan import read_floor
from sensorproof.scenarios.field.plans.settings import FloorSettings
from tests.scenarios.field.helpers import field


def rectangle(layout, left, bottom, right, top, **keys):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return layout.add_lwpolyline(corners, close=True, dxfattribs=keys)


@pytest.fixture
def hall():
    document = ezdxf.new(units=6)
    rectangle(document.modelspace(), 0, 0, 20, 10)
    return document


@pytest.fixture
def saved(tmp_path):
    def save(document, name="plan.dxf"):
        document.saveas(tmp_path / name)
        return tmp_path / name

    return save


def check_drafted(folder, seed, walls, doors):
    names = NAMES[seed // 4 % len(NAMES)]
    extras = {"frame": seed % 2, "furniture": seed % 3, "sloppy": seed % 5 == 0}
    truth = draft(folder / "plan.dxf", seed, walls, doors, names, **extras)
    floor = read_floor(folder / "plan.dxf")
    assert floor.walkable.intersection(truth).area > 0.95 * floor.walkable.union(truth).area
    assert len(parts(floor.clear_of_walls(0.2), 2)) == 1, "every room can be walked into"


@pytest.mark.parametrize(("seed", "walls"), list(enumerate(WALL_STYLES)))
def test_each_way_of_drawing_walls(tmp_path, seed, walls):
    check_drafted(tmp_path, 4 * seed + 1, walls, DOOR_STYLES[seed % 4])


@pytest.mark.slow
def test_every_way_of_drawing_walls_and_doors(tmp_path):
    for seed, styles in enumerate(2 * list(itertools.product(WALL_STYLES, DOOR_STYLES))):
        check_drafted(tmp_path, 100 + seed, *styles)


def test_guesses_spelled_out_give_the_same_floor(tmp_path):
    draft(tmp_path / "plan.dxf", 3, "faces", "blocks", frame=True, furniture=True)
    floor = read_floor(tmp_path / "plan.dxf")
    assert floor.reading.guesses["layers"]["X"] == "frame"
    again = read_floor(FloorSettings(path=tmp_path / "plan.dxf", **floor.reading.guesses))
    assert np.array_equal(again.walls, floor.walls)


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("wall", "A-WALL-FULL|Außenwände|A-21_-M|A-EF_25_10-M|Стены|xref$0$Muros|IntWalls"),
        ("door", "A-DOOR-FRAM|Türen|PORTES|A-Ss_25_30_20-M"),
        ("window", "A-GLAZ|A-WALL-GLAS|Fenêtres"),
        ("opening", "doorswindows|A-OPENING|门窗"),
        ("furniture", "I-FURN|A-FLOR-CASE|Outdoor furniture"),
        ("annotation", "A-DOOR-IDEN|A-ANNO-DIMS|Bemaßung|wall text"),
        ("frame", "TITLEBLOCK|Border"),
        ("landscape", "L-SITE-WALL|Trees|C-TOPO"),
        ("ignored", "S-STEM-WALL|A-WALL-DEMO|E-LITE"),
        (None, "0|Layer1|A21|Structure|Indoor|Swallow"),
    ],
)
def test_roles_by_name(role, names):
    assert [named_role(name) for name in names.split("|")] == [role] * (names.count("|") + 1)


def test_the_study_overrides_a_role(hall, saved):
    rectangle(hall.modelspace(), 5, 4, 9, 7, layer="Furniture")
    path, notes = saved(hall), Notes()
    assert field(notes, floor=path).floor.walkable.area == pytest.approx(200)
    assert "Layers read as furniture: Furniture." in notes.facts
    floor = field(floor={"path": path, "layers": {"furn*": "obstacle"}}).floor
    assert floor.walkable.area == pytest.approx(188, abs=0.01)
    with pytest.raises(InputError, match="Did you mean 'Furniture'"):
        field(floor={"path": path, "layers": {"Furnitur": "wall"}})


def test_a_thick_wall_holds_no_point_and_counts_once(hall, saved):
    for x in (9.2, 9.8):
        hall.modelspace().add_line((x, 0), (x, 10))
    scenario = field(floor={"path": saved(hall), "point_spacing": 1})
    assert len(scenario.points) == 190
    assert scenario.floor.crossings(np.array([[8.0, 1]]), np.array([[11.0, 9]])) == 1


def test_a_small_room_gets_a_site(hall, saved):
    rectangle(hall.modelspace(), 0, 0, 2.5, 2.5)
    hall.modelspace().add_mline([(10, 1), (10, 9)], dxfattribs={"scale_factor": 0.2})
    floor = {"path": saved(hall), "site_spacing": 7, "point_spacing": 1, "polygons": "rooms"}
    scenario = field(floor=floor | {"layers": {"0": "wall"}, "add_walls": [[(0, 2), (2, 0)]]})
    hidden = scenario.floor.blocked(scenario.sites.coordinates, scenario.points.coordinates)
    assert not hidden.all(axis=0).any()


@pytest.mark.parametrize(("state", "walls"), [("off", 5), ("freeze", 4)])
def test_a_block_on_a_hidden_layer(hall, saved, state, walls):
    block = hall.blocks.new("B")
    block.add_line((10, 1), (10, 9), {"layer": "WALL"})
    block.add_line((5, 1), (5, 9))
    rectangle(block, 12, 2, 16, 6, layer="WALL", invisible=1)
    getattr(hall.layers.add("GONE"), state)()
    hall.modelspace().add_blockref("B", (0, 0), {"layer": "GONE"})
    assert len(read_floor(saved(hall)).walls) == walls


def test_a_clipped_block(saved):
    document = ezdxf.new(units=6)
    block = document.blocks.new("B")
    rectangle(block, 0, 0, 10, 5)
    rectangle(block, 15, 0, 35, 5)
    insert = document.modelspace().add_blockref("B", (7, 7), {"rotation": 30}).set_scale(2)
    XClip(insert).set_block_clipping_path([(-1, -1), (11, 6)])
    assert read_floor(saved(document)).walkable.area == pytest.approx(200, abs=0.01)


def test_an_external_reference_is_read_from_beside_the_drawing_or_missed(hall, saved):
    hall.add_xref_def("C:\\plans\\Core.dwg", "core")
    hall.modelspace().add_blockref("core", (5, 0))
    scenario = field(floor=saved(hall))
    assert "missing: Core.dwg" in scenario.caveats(())[0]
    core = ezdxf.new(units=6)
    rectangle(core.modelspace(), 0, 2, 4, 6)
    saved(core, "core.dxf")
    floor = read_floor(saved(hall))
    assert floor.walkable.area == pytest.approx(184)
    assert not floor.contains(np.array([[7.0, 4]]))
    assert not floor.reading.doubts


def test_a_wrong_unit_is_corrected_by_doors_or_refused(hall, saved, tmp_path):
    truth = draft(tmp_path / "house.dxf", 2, "faces", "swings")
    document = ezdxf.readfile(tmp_path / "house.dxf")
    document.units = 5 if document.units != 4 else 6
    floor = read_floor(saved(document))
    assert floor.walkable.area == pytest.approx(truth.area, rel=0.02)
    assert "with doors 0.9 m wide" in floor.reading.doubts[0]
    hall.units = 4
    with pytest.raises(InputError, match=r'0\.02 m across.*unit = "m" makes it 20 m'):
        read_floor(saved(hall))


def test_a_file_without_a_header_states_no_unit(tmp_path):
    corners = itertools.pairwise([(0, 0), (30, 0), (30, 20), (0, 20), (0, 0)])
    lines = "".join("0\nLINE\n10\n{}\n20\n{}\n11\n{}\n21\n{}\n".format(*a, *b) for a, b in corners)
    (tmp_path / "a.dxf").write_text(f"0\nSECTION\n2\nENTITIES\n{lines}0\nENDSEC\n0\nEOF\n")
    floor = read_floor(tmp_path / "a.dxf", "ft")
    assert floor.walkable.area == pytest.approx(600 * 0.3048**2)
    assert "states no unit" in floor.reading.doubts[0]


def test_points_are_watched_only_where_they_are_meant(hall, saved):
    hall.modelspace().add_point((3, 3))
    assert len(field(floor=saved(hall)).points) > 300
    hall.modelspace().add_point((6, 3), {"layer": "Tills"})
    scenario = field(floor=saved(hall))
    assert scenario.points.coordinates.tolist() == [[6, 3]]
    assert "Only 1 of the plan's points stands for 200 m²" in scenario.caveats(())[0]


def test_storeys_side_by_side_or_one_above_another(hall, saved):
    upper = rectangle(hall.modelspace(), 30, 0, 45, 10)
    assert "2 separate plans" in read_floor(saved(hall)).reading.doubts[0]
    chosen = read_floor(FloorSettings(path=saved(hall), within=[(29, -1), (46, 11)]))
    assert chosen.walkable.area == pytest.approx(150)
    upper.translate(-29, 0, 3.5)
    assert "heights of 0 and 3.5 m" in read_floor(saved(hall)).reading.doubts[0]
    assert read_floor(FloorSettings(path=saved(hall), level="3.5")).walkable.area == 150


@pytest.mark.realdata
@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "enclosed", "inside", "outside"),
    [
        ("office/cad.dxf", 1140, (37, 20), (20, 11.4)),
        ("house/floorplan.dxf", 205, (-2, -3), (-12, -3)),
        ("villa/ceco.dxf", 175, (19, 15), (5, 10)),
    ],
)
def test_real_drawings(real_data, file, enclosed, inside, outside):
    floor = read_floor(real_data / "floor-plans" / file)
    assert floor.extent.area == pytest.approx(enclosed, rel=0.04)
    assert floor.contains(np.array([inside, outside])).tolist() == [True, False]
    ways = shapely.area(parts(floor.clear_of_walls(0.2), 2))
    assert ways.max() > 0.95 * ways.sum()
