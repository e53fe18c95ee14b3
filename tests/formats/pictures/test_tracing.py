"""Pictures of a building whose true shapes are known."""

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw, ImageFont

import sensorproof as sp
from benchmarks.pictures import mall_overlap, overlap, traced
from sensorproof.core.errors import InputError
from tests.formats.pictures import sketches


def saved(image, folder, name="plan.png"):
    image.save(folder / name)
    return folder / name


@pytest.mark.parametrize(
    ("style", "options"),
    [
        ("solid", {"frame": True}),
        ("hollow", {}),
        pytest.param("hatched", {"pixels": 1100}, marks=pytest.mark.slow),
        ("rooms", {}),
        ("blueprint", {"degrees": 12}),
    ],
)
def test_the_floor_is_what_the_walls_enclose_in_any_style(style, options, tmp_path):
    free, notes = traced(saved(sketches.sketch(style, **options), tmp_path), width=30)
    assert overlap(free, sketches.walkable(options.get("degrees", 0))) > 0.97
    # Open doors join the rooms, and neither text nor furniture leaves a hole.
    room = max(shapely.get_parts(free.buffer(-0.25)), key=lambda part: part.area)
    assert room.area > 0.99 * free.buffer(-0.25).area
    assert not room.interiors
    assert not notes.warnings


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_scans_at_any_angle_and_resolution(seed, tmp_path):
    random = np.random.default_rng(seed)
    degrees, pixels = random.uniform(-8, 8), int(random.integers(900, 1600))
    image = sketches.sketch(("solid", "hollow")[seed % 2], pixels=pixels, degrees=degrees)
    free, _ = traced(saved(sketches.scanned(image, seed), tmp_path, "scan.jpg"), width=30)
    assert overlap(free, sketches.walkable(degrees)) > 0.95


def test_single_lines_are_walls_where_there_are_no_others(tmp_path):
    free, _ = traced(saved(sketches.sketch("single", frame=True), tmp_path), width=30)
    assert overlap(free, sketches.walkable()) > 0.92
    assert not free.contains(shapely.LineString([(9, 9), (11, 9)]))
    assert free.contains(shapely.LineString([(9, 6.5), (11, 6.5)]))


def directory():
    """60 by 40 m, with 50 by 30 m within the outline and two shops of 15 by 20 m."""
    image = Image.new("RGB", (300, 200), "white")
    pen = ImageDraw.Draw(image)
    pen.rectangle((25, 25, 274, 174), outline="black", width=2)
    for left, colour in ((50, "#c3ebf5"), (175, "#f5c3c3")):
        pen.rectangle((left, 50, left + 74, 149), colour)
    pen.text((100, 95), "Shoes and more", "#666666", ImageFont.load_default(11))
    return image


@pytest.mark.parametrize(
    ("keys", "area"),
    [
        ({}, 900),
        ({"obstacle_colours": "lightblue"}, 1200),
        ({"floor_colours": ["white", "#f5c3c3"]}, 1200),
        ({"obstacle_colours": []}, 1500),
    ],
)
def test_shops_are_obstacles_unless_the_colours_say_otherwise(keys, area, tmp_path):
    free, _ = traced(saved(directory(), tmp_path), width=60, **keys)
    assert free.area == pytest.approx(area, rel=0.04)


def test_an_outer_wall_that_fills_the_picture_is_no_frame(tmp_path):
    free, _ = traced(saved(directory().crop((20, 20, 280, 180)), tmp_path), width=52)
    assert free.area == pytest.approx(900, rel=0.04)


def test_a_colour_that_is_absent_is_refused_with_those_present(tmp_path):
    with pytest.raises(InputError, match=r"#00ff00.*commonest are #ffffff"):
        traced(saved(directory(), tmp_path), width=60, floor_colours="lime")


@pytest.mark.parametrize(
    "keys",
    [
        {"scale": 0.2},
        {"scale": {"between": [[25, 25], [225, 175]], "distance": 50}},
        {"building_width": 50},
        {"width": 60, "crop": [[10, 190], [290, 15]]},
    ],
)
def test_every_way_to_give_the_scale_puts_the_floor_in_one_place(keys, tmp_path):
    free, _ = traced(saved(directory(), tmp_path), **keys)
    assert free.bounds == pytest.approx((5, 5, 55, 35), abs=0.45)


@pytest.mark.slow
def test_a_colour_can_be_a_wall_of_glass(tmp_path):
    image = sketches.sketch("solid", pixels=600)
    ImageDraw.Draw(image).line((200, 200, 320, 200), "#40a0ff")
    keys = {"path": saved(image, tmp_path), "width": 30}
    assert traced(**keys)[0].contains(shapely.LineString([(12, 9), (12, 11)]))
    keys["wall_colours"] = ["#40a0ff", "#202020"]
    keys["wall_types"] = [{"select": {"colour": "#40a0ff"}, "material": "glass"}]
    floor = sp.build_scenario("trilateration", floor=keys).floor
    glass = [material.name for material in floor.materials].index("glass")
    assert floor.walls[floor.wall_material == glass][..., 1] == pytest.approx(10, abs=0.2)


def test_a_gap_in_the_outer_wall_is_reported(tmp_path):
    image = sketches.sketch("solid", pixels=600)
    ImageDraw.Draw(image).rectangle((215, 230, 600, 400), "white")
    _, notes = traced(saved(image, tmp_path), width=30)
    assert "outer wall may have a gap" in notes.warnings[0]


@pytest.mark.realdata
def test_the_malls_picture_agrees_with_its_geojson(real_data):
    assert mall_overlap() > 0.85


@pytest.mark.realdata
def test_the_offices_picture_has_its_rooms_but_not_its_light_well(real_data):
    free, _ = traced(real_data / "floor-plans/office/cad_image.png", width=64)
    desk, gallery, stairs, well, pier = (43, 15), (23, 10), (31, 26), (28, 10), (47.6, 13.3)
    inside = shapely.contains_xy(free, [desk, gallery, stairs, well, pier])
    assert inside.tolist() == [True, True, True, False, False]
