"""From a survey through `calibrate` to a study that is checked against another survey."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from typer.testing import CliRunner

import sensorproof
from sensorproof.calibration.ranges import comparison
from sensorproof.cli import app
from sensorproof.core.errors import InputError
from tests.calibration.synthetic import ANCHORS, IDS, visits, wide

STUDY = """
[scenario]
kind = "trilateration"
sites = "anchors.csv"
points = {{ x = [5, 15], y = [3, 7] }}
sensors_used = {used}
[[design]]
name = "built"
sensors = ["A", "B", "C", "D", "E"]
[[stress]]
name = "fitted"
noise = {{ model = "calibrated", file = "fit.json" }}
[[stress]]
name = "hoped"
noise = {{ model = "gaussian", sd = 0.03 }}
[simulation]
replications = 2
"""
SURVEY = '[[survey]]\ndesign = "built"\nfile = "{}"\nstress = "{}"\n'


@pytest.fixture(scope="module", autouse=True)
def _small_comparisons():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(comparison, "_REPLICATIONS", (10, 20))
        patch.setattr(comparison, "_RANKING_LINKS", 100_000)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory, _small_comparisons):
    folder = tmp_path_factory.mktemp("survey")
    pd.DataFrame(ANCHORS, IDS, ["x", "y"]).to_csv(folder / "anchors.csv", index_label="id")
    for seed, name in enumerate(("first", "second")):
        random, tags, distance = visits(seed, places=80, repeats=3)
        ranges = random.normal(distance + np.array([0.5, 0, 0, -0.2, 0]), 0.1)
        wide(tags, ranges).to_csv(folder / f"{name}.csv", index=False)
    wide(tags, -40 - distance).to_csv(folder / "signal.csv", index=False)
    arguments = [
        "calibrate",
        "ranges",
        str(folder / "first.csv"),
        "--out",
        str(folder / "fit.json"),
    ]
    (folder / "said.txt").write_text(
        CliRunner().invoke(app, arguments, catch_exceptions=False).output
    )
    return folder


def study(folder, *surveys, used=5):
    text = STUDY.format(used=used) + "".join(SURVEY.format(*survey) for survey in surveys)
    (folder / "study.toml").write_text(text)
    return sensorproof.load_study(folder / "study.toml")


def own_errors(file, used):
    """Least squares by SciPy, on the nearest anchors."""
    for x, y, *ranges in pd.read_csv(file).to_numpy():
        near = np.argsort(np.linalg.norm(ANCHORS - (x, y), axis=1))[:used]
        own = ANCHORS[near], np.array(ranges)[near]
        found = optimize.leastsq(lambda p, a, r: np.linalg.norm(a - p, axis=1) - r, (x, y), own)
        yield np.hypot(*(found[0] - (x, y)))


@pytest.mark.slow
def test_calibrate_cross_validates_and_draws(folder):
    said = (folder / "said.txt").read_text()
    assert "at places left out of the fit" in said
    assert "Warning" not in said
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_measured_beside_simulated(folder):
    surveys = ("second.csv", "fitted"), ("second.csv", "hoped"), ("first.csv", "fitted")
    results = sensorproof.run_study(study(folder, *surveys, used=4), out=folder / "out", workers=1)
    medians = [row for row in results.surveys if row.metric == "median_error"]
    true = np.median(list(own_errors(folder / "second.csv", 4)))
    assert medians[1].measured == pytest.approx(true, rel=0.02)
    assert medians[0].simulated == pytest.approx(medians[0].measured, rel=0.1)
    assert [row.verdict for row in medians[:2]] == ["consistent", "worse"]
    fitted, hoped, again = results.survey_details
    assert fitted.ranking.correlation > max(0.85, hoped.ranking.correlation)
    assert (fitted.fitted_on_same_data, again.fitted_on_same_data) == (False, True)
    assert any("fitted on the same data" in warning for warning in results.warnings)
    page = (folder / "out" / "report.html").read_text()
    assert all(words in page for words in ("survey-3", "Place by place", "Both distributions"))
    assert sensorproof.load_results(folder / "out").surveys == results.surveys


@pytest.mark.slow
def test_signal_strengths_need_a_stress_that_reports_them(folder):
    with pytest.raises(InputError, match="holds signal strengths, but under “hoped”"):
        study(folder, ("signal.csv", "hoped"))
