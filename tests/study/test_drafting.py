"""From a plan to a study, its picture and its report, as a user goes."""

import tomllib

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.analysis.figures.floor_map import design_maps
from sensorproof.study.starting import draft_study
from tests.command_line import sensorproof
from tests.formats.pictures import sketches


@pytest.fixture
def plan(tmp_path):
    sketches.sketch("rooms", pixels=600).save(path := tmp_path / 'the "plan".png')
    return path


@pytest.mark.parametrize(
    "kind",
    [
        "detection",
        *(
            pytest.param(kind, marks=pytest.mark.slow)
            for kind in ("trilateration", "coverage", "discrimination")
        ),
    ],
)
def test_the_guesses_that_a_study_spells_out_give_the_same_floor(kind, plan, tmp_path):
    draft = draft_study(kind, {"path": plan, "width": 30}, folder=tmp_path)
    keys = tomllib.loads(draft.text)
    floor = keys["scenario"]["floor"]
    assert floor["path"] == plan.name
    assert floor["wall_colours"] == ["#202020"]
    assert {"floor_colours", "site_spacing", "point_spacing"} < set(floor)
    assert [design.get("method") for design in keys["design"]] == ["cheapest", None]
    (tmp_path / "study.toml").write_text(draft.text, encoding="utf-8")
    study = sp.load_study(tmp_path / "study.toml")
    assert not any("guessed" in fact for fact in study.notes.facts)
    guessed = sp.build_scenario("detection", floor={"path": plan, "width": 30}).floor
    assert study.scenario.floor.walkable.equals(guessed.walkable)


@pytest.mark.parametrize(("radio", "model"), [("uwb", "uwb"), ("ble", "rssi"), ("wifi-rtt", "uwb")])
def test_a_radio_needs_no_plan(radio, model, tmp_path):
    assert sensorproof("init", "trilateration", tmp_path, "--radio", radio).status == 0
    assert f"noise: {model}" in sensorproof("check", tmp_path / "study.toml").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["trilateration", "--radio", "wifi"], "Did you mean 'wifi-rtt'?"),
        (["coverage", "--radio", "uwb"], "no radio to choose"),
        (["corridor", "--floor", "PLAN"], "No corridor study"),
        (["coverage", "--floor", "PLAN"], "--building-width"),
        (["coverage", "--width", "30"], "Give --floor"),
        (["coverage", "--floor", "PLAN", "--between", "1,2"], "two places and their distance"),
        (["coverage", "--floor", "PLAN", "--width", "9", "--paper-scale", "1:9"], "keep one"),
    ],
)
def test_init_refuses_and_writes_nothing(arguments, message, plan, tmp_path):
    kind, *options = (plan if word == "PLAN" else word for word in arguments)
    ended = sensorproof("init", kind, tmp_path / "new", *options)
    assert ended.status == 2
    assert message in ended.err
    assert not (tmp_path / "new").exists()


def test_a_drawing_takes_no_keys_of_a_picture(tmp_path):
    (tmp_path / "a.json").write_text('{"type": "Polygon", "coordinates": [[[0,0],[9,0],[0,9]]]}')
    ended = sensorproof("init", "coverage", tmp_path, "--floor", tmp_path / "a.json", "--width", 9)
    assert "no picture, so width cannot apply" in ended.err


def test_check_draws_the_floor_but_never_over_its_source(plan, tmp_path):
    scale = ["--between", "80,320,520,320", "--distance", "22"]
    assert sensorproof("init", "detection", tmp_path, "--floor", plan, *scale).status == 0
    study, before = tmp_path / "study.toml", plan.read_bytes()
    assert sensorproof("check", study, "--picture", tmp_path / "floor.svg").status == 0
    drawn = (tmp_path / "floor.svg").read_text(encoding="utf-8")
    assert all(word in drawn for word in ("<image", ">walkable<", " sites<", " points<", ">5 m<"))
    assert "reads this file" in sensorproof("check", study, "--picture", plan).err
    assert plan.read_bytes() == before


@pytest.mark.slow
def test_the_report_keeps_the_picture_after_the_file_is_gone(plan, tmp_path):
    scenario = {"kind": "detection", "floor": {"path": plan, "width": 30, "point_spacing": 3}}
    design, out = {"name": "one", "sensors": ["s1"]}, tmp_path / "out"
    sp.simulate(scenario, design, out=out, workers=1, replications=5)
    plan.unlink()
    assert sensorproof("report", out).status == 0
    figure = next(design_maps(sp.load_results(out))).figure
    (image,) = figure.axes[0].images
    assert image.get_extent() == pytest.approx((0, 30, 0, 20))
    cream = np.asarray(image.get_array())[150, 300]
    assert cream == pytest.approx(153 + 0.4 * np.array([0xFD, 0xF0, 0xC8]), abs=2)
