import json

import numpy as np
import pandas as pd
import pytest

from benchmarks import survey_validation
from sensorproof.calibration.ranges import command
from sensorproof.calibration.ranges.command import calibrate_ranges
from sensorproof.core.errors import InputError, Notes
from sensorproof.sim.trilateration.calibrated import CalibratedRanging, calibrated_noise
from sensorproof.sim.trilateration.noise import Venue
from sensorproof.sim.trilateration.survey_fit import RangeErrors
from tests.sim.trilateration.links import drawn_errors


@pytest.fixture(autouse=True)
def _no_cross_validation(monkeypatch):
    monkeypatch.setattr(command, "folds_by_place", lambda survey: [])


@pytest.fixture
def survey(tmp_path):
    """Biases of sd 0.1 by anchor and 0.1 by link, 0.5 more where obstructed; noise of 0.04."""
    generator = np.random.default_rng(0)
    anchors = pd.DataFrame(generator.uniform(0, 20, (40, 3)), columns=["x", "y", "z"])
    anchors.to_csv(tmp_path / "anchors.csv", index_label="anchor")
    place, _, anchor = np.indices((25, 10, 40)).reshape(3, -1)
    position = np.column_stack([place % 5 * 4.0, place // 5 * 4.0, np.ones(len(place))])
    nlos = (place + anchor) % 2
    delay = generator.permutation(np.repeat([-0.1, 0.1], 20))
    error = delay[anchor] + generator.normal(0, 0.1, (25, 40))[place, anchor] + 0.5 * nlos
    distance = np.linalg.norm(position - anchors.to_numpy()[anchor], axis=1)
    ranges = distance + error + generator.normal(0, 0.04, len(error))
    return pd.DataFrame(position, columns=["x", "y", "z"]).assign(
        anchor=anchor, range=ranges.round(3), nlos=nlos
    )


def calibrate(table, folder):
    table.to_csv(folder / "survey.csv", index=False)
    calibrate_ranges(folder / "survey.csv", folder / "fit.json")
    return RangeErrors.read(folder / "fit.json")


@pytest.mark.parametrize(
    ("has_floor", "walls", "mean", "sd"),
    [(False, 0, 0.25, 0.287), (True, 0, 0, 0.141), (True, 1, 0.5, 0.141)],
)
def test_the_fitted_model_draws_the_errors_of_the_survey(
    survey, tmp_path, has_floor, walls, mean, sd
):
    calibrate(survey, tmp_path)
    noise = CalibratedRanging(file=tmp_path / "fit.json").prepare(
        Venue(has_floor=has_floor), Notes()
    )
    errors = drawn_errors(noise, anchors=200, patches=50, repeats=10, distance=14.0, walls=walls)
    assert errors.mean() == pytest.approx(mean, abs=0.05)
    assert errors.mean(axis=1).std() == pytest.approx(sd, rel=0.15)
    assert errors.std(axis=1, ddof=1).mean() == pytest.approx(0.04, rel=0.15)


def test_an_anchor_keeps_its_own_share_of_the_bias(survey, tmp_path):
    fitted = calibrate(survey.assign(range=survey["range"] - 0.5 * survey["nlos"]), tmp_path)
    assert fitted.anchor_correlation == pytest.approx(0.5, abs=0.08)
    assert fitted.patch_correlation < 0.03
    errors = drawn_errors(calibrated_noise(fitted), anchors=500, patches=100)[:, 0]
    assert errors.mean(axis=0).var() / errors.var() == pytest.approx(0.47, abs=0.1)


def test_layout_row_order_and_stated_units_change_nothing(survey, tmp_path):
    long = survey.drop(columns="nlos")[:2000]
    expected = calibrate(long, tmp_path)
    assert calibrate(long.sample(frac=1, random_state=1), tmp_path) == expected
    in_mm = long.assign(**{"range (mm)": (long["range"] * 1000).round()}).drop(columns="range")
    assert calibrate(in_mm, tmp_path) == expected
    ranges = pd.DataFrame(long["range"].to_numpy().reshape(-1, 40)).add_prefix("r")
    wide = long[["x", "y", "z"]][::40].reset_index(drop=True).join(ranges)
    assert calibrate(wide, tmp_path) == expected


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.assign(range=table["range"] * 100), "in metres"),
        (lambda table: table.assign(anchor=table["anchor"] + 1), "anchor '40' is not"),
        (lambda table: table.drop(columns="range"), "has no ranges"),
        (lambda table: table.assign(nlos="perhaps"), "line of sight"),
        (lambda table: table.assign(range=-1), "0 usable ranges"),
    ],
)
def test_a_bad_survey_is_refused_and_nothing_is_written(survey, tmp_path, spoil, message):
    with pytest.raises(InputError, match=message):
        calibrate(spoil(survey[:80]), tmp_path)
    assert not (tmp_path / "fit.json").exists()


def test_another_file_is_never_overwritten(survey, tmp_path):
    calibrate(survey[:80], tmp_path)
    with pytest.raises(InputError, match="not a range calibration"):
        calibrate_ranges(tmp_path / "survey.csv", tmp_path / "anchors.csv")


def test_a_missing_damaged_or_newer_calibration_is_refused(survey, tmp_path):
    newer = calibrate(survey[:80], tmp_path).model_dump() | {"format": 2}
    (tmp_path / "newer.json").write_text(json.dumps(newer))
    for name in ("absent.json", "survey.csv", "newer.json"):
        with pytest.raises(InputError, match="sensorproof calibrate"):
            CalibratedRanging(file=tmp_path / name).prepare(Venue(), Notes())


def test_an_oversized_calibration_is_refused(survey, tmp_path):
    fitted = calibrate(survey[:80], tmp_path).model_dump_json()
    (tmp_path / "padded.json").write_text(fitted + " " * RangeErrors.most_bytes)
    with pytest.raises(InputError, match="bytes"):
        RangeErrors.read(tmp_path / "padded.json")


def test_a_released_calibration_opens_and_draws_as_it_did(tmp_path):
    band = {
        "start": 0.0,
        "links": 50,
        "biases": np.linspace(0, 1, 200).tolist(),
        "sds": [0.1] * 200,
    }
    keys = {"patch": 1.0, "anchor_correlation": 0.2, "patch_correlation": 0.1, "bands": [band]}
    (tmp_path / "old.json").write_text(json.dumps({"format": 1, "model": "range-errors", **keys}))
    noise = CalibratedRanging(file=tmp_path / "old.json").prepare(Venue(), Notes())
    errors = drawn_errors(noise, anchors=300, patches=100)
    assert (errors.mean(), errors.var()) == pytest.approx((0.5, 1 / 12 + 0.01), rel=0.06)
    assert not noise.misses


@pytest.mark.realdata
@pytest.mark.slow
@pytest.mark.parametrize("name", ["uwb-trolley", "ble-flat"])
def test_fixes_at_places_left_out_are_predicted_within_a_tenth(real_data, name):
    paired = survey_validation.predict(survey_validation.folds(real_data, name))
    real, simulated = survey_validation.quantiles(paired)
    assert simulated == pytest.approx(real, rel=0.1)
