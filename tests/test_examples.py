"""The examples on real freeways, with fewer replications."""

import dataclasses
from pathlib import Path

import pytest

import sensorproof as sp
from sensorproof.study.reading.loading import build_study
from sensorproof.study.study_file import StudyFile

EXAMPLES = Path(__file__).parents[1] / "examples"


def run_briefly(name, data):
    file = StudyFile.read(EXAMPLES / name)
    text = file.text.replace("../../shared/data", data.as_posix())
    document = dataclasses.replace(file, text=text).document()
    document["design"][0]["time_limit"] = 4
    return sp.run_study(build_study(document | {"simulation": {"replications": 60}}, EXAMPLES))


@pytest.mark.slow
@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "sites", "sensors"), [("i24-motion.toml", 87, 16), ("pems-i405.toml", 22, 8)]
)
def test_the_reliable_design_keeps_its_promise_and_cable_cuts_break_it(
    real_data, name, sites, sensors
):
    results = run_briefly(name, real_data)
    _, reliable, blind, even = (results.comparison(design.name) for design in results.designs)
    best, paper = (results.comparison(n, metric="travel_time_rmse") for n in ("best", "reliable"))
    assert best.expected < paper.expected
    assert len(results.scenario.site_ids) == sites
    assert (results.designs[1].status, len(results.designs[1].sensors)) == ("optimal", sensors)
    assert reliable.expected <= min(blind.expected, even.expected)
    assert blind.nominal <= min(reliable.nominal, even.nominal)
    assert {row.verdict for row in (reliable, blind, even)} == {"consistent"}
    assert results.comparison("reliable", "cable cuts").verdict == "worse"
