"""Studies at the edges of what users write."""

import json
import warnings
from pathlib import Path

import pytest

import sensorproof as sp
from sensorproof.analysis.figures.chart import short
from sensorproof.analysis.figures.corridor import corridor_charts
from sensorproof.analysis.report.charts import drawing_style, grouped
from sensorproof.study.reading.loading import build_study
from tests.corridors import link_table, paper_errors

CORRIDOR = {"kind": "corridor", "link_errors": link_table(paper_errors()), "p_fail": 0.1}
NO_SENSORS = {"name": "none", "sensors": []}


def study_of(scenario, designs=(NO_SENSORS,), folder=Path(), **tables):
    document = {"scenario": scenario, "design": designs, "simulation": {"replications": 2}}
    return build_study(document | tables, folder)


def test_a_design_without_sensors_is_read_back(tmp_path):
    sp.run_study(study_of(CORRIDOR), tmp_path, workers=1, designs_only=True)
    again = study_of(CORRIDOR, [{"name": "again", "sensors": "designs/none.csv"}], tmp_path)
    assert again.designs[0].source.sensors == ()


def test_a_design_without_sensors_is_drawn():
    results = sp.run_study(study_of(CORRIDOR), workers=1)
    with drawing_style():
        warnings.filterwarnings("error", "constrained_layout")
        assert grouped(corridor_charts(results))


@pytest.mark.parametrize("replications", [2, 20])
def test_a_useless_design_is_not_recommended_for_being_cheap(replications):
    scenario = {"kind": "trilateration", "grid": [2, 2]}
    designs = [NO_SENSORS, {"name": "one", "sensors": [study_of(scenario).scenario.sites.ids[0]]}]
    study = study_of(scenario, designs, simulation={"replications": replications})
    choice = sp.run_study(study, workers=1).recommendation
    assert choice.design == "one"
    if replications > 2:
        assert choice.reasons[0].startswith(
            "“none” costs 1 less, and is worse in accuracy score by 2."
        )


def test_an_unaware_decoder_does_not_change_the_modelled_world():
    scenario = {"kind": "discrimination", "grid": [2, 2], "radii": [1]}
    study = study_of(scenario, stress=[{"name": "other"}], simulation={"knows_outages": False})
    assert [s.plan.conditions.options.knows_outages for s in study.stresses] == [True, False]


@pytest.mark.parametrize(
    ("keys", "floor"),
    [
        ({}, {"points": "*", "point_spacing": 2}),
        ({"sites": {"id": ["a"], "x": [1], "y": [1]}}, {"site_spacing": 2}),
    ],
)
def test_a_spacing_that_would_be_ignored_is_refused(tmp_path, keys, floor):
    hall = {"type": "Polygon", "coordinates": [[[0, 0], [300, 0], [300, 200], [0, 0]]]}
    (tmp_path / "hall.json").write_text(json.dumps(hall))
    scenario = {"kind": "trilateration", "floor": {"path": "hall.json", **floor}, **keys}
    with pytest.raises(sp.InputError, match=r"_spacing.*are generated, because"):
        study_of(scenario, folder=tmp_path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"accuracy": {"model": "log_rang"}}, r"accuracy\.model.*Did you mean 'log_range'"),
        ({"max_sensors": 2.5}, r"It should be a whole number\.$"),
    ],
)
def test_mistakes_are_explained_in_plain_words(keys, message):
    with pytest.raises(sp.InputError, match=message):
        study_of({"kind": "trilateration", "grid": [2, 2], **keys})


def test_too_short_a_recording_recalls_the_unit_of_time():
    rows = [(minute, mile, 60) for minute in (0, 5, 10) for mile in (0, 1, 2)]
    speeds = dict(zip(("time", "position", "speed"), zip(*rows, strict=True), strict=True))
    scenario = {"kind": "corridor", "speeds": speeds, "position_unit": "mi", "speed_unit": "mph"}
    with pytest.raises(sp.InputError, match="count as seconds"):
        study_of(scenario)


def test_wide_letters_take_twice_the_room_in_a_figure():
    assert short("設計" * 9, 7) == "設計設…"
    assert (short("abcdefgh", 7), short("abcdefg", 7)) == ("abcdef…", "abcdefg")


@pytest.mark.parametrize(
    ("keys", "noise"),
    [({"points": {"x": [1], "y": [1], "demand": [1e308]}}, 1), ({}, 1e300)],
)
def test_numbers_that_would_overflow_are_refused(keys, noise):
    stress = {"name": "noisy", "noise": {"model": "gaussian", "sd": noise}}
    with pytest.raises(sp.InputError, match="Numbers go up to"):
        study_of({"kind": "trilateration", "grid": [2, 2], **keys}, stress=[stress])


def test_a_no_break_space_is_named(tmp_path):
    (tmp_path / "study.toml").write_text("format =\xa01\n", encoding="utf-8")
    with pytest.raises(sp.InputError, match="no-break"):
        sp.load_study(tmp_path / "study.toml")
