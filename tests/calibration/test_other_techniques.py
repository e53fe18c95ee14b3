"""Surveys of arrival times and of angles, made here with known errors."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import sensorproof as sp
from sensorproof.calibration.angles.command import calibrate_angles
from sensorproof.calibration.angles.survey_file import read_angles
from sensorproof.calibration.ranges import command
from sensorproof.calibration.ranges.arrivals import read_arrivals
from sensorproof.calibration.ranges.survey_file import Anchors
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.tables import TableSource
from sensorproof.scenarios.frame import Frame
from sensorproof.sim.trilateration.calibrated_angles import FittedAngles
from sensorproof.study.reading.loading import build_study

IDS = tuple("ABCD")
SITES = np.array([(0, 0, 3), (12, 0, 3), (12, 10, 3), (0, 10, 3)], dtype=float)
TURNS = np.array([(1, 0, 3), (0, -2, -1), (0, 0, 0), (-1, 1, 2)], dtype=float)
ANCHORS = Anchors(IDS, SITES, Frame())
LIGHT = 0.299792458


def walk(generator, places=80, repeats=6):
    spots = generator.permutation(np.indices((11, 9)).reshape(2, -1).T)[:places] + 1.0
    attempt, anchor = np.divmod(np.arange(places * repeats * 4), 4)
    position = np.column_stack([spots[attempt // repeats], np.ones(len(attempt))])
    table = pd.DataFrame(position, columns=["x", "y", "z"])
    table = table.assign(time=attempt, anchor=np.array(IDS)[anchor])
    return table, position - SITES[anchor], anchor, attempt


def arrivals(seed=0, sd=0.2):
    generator = np.random.default_rng(seed)
    table, offsets, _, attempt = walk(generator)
    lengths = np.linalg.norm(offsets, axis=1) + generator.normal(0, sd, len(table))
    return table.assign(arrival_ns=lengths / LIGHT + generator.uniform(0, 1e6, len(table))[attempt])


def angles(seed=0):
    """Noise of 1° and 0.02 of the angle off the nadir, biases of 1.5°, and 3% wild."""
    generator = np.random.default_rng(seed)
    table, offsets, anchor, attempt = walk(generator)
    x, y, z = Rotation.from_rotvec(TURNS[anchor], degrees=True).apply(offsets).T
    seen = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    seen += generator.normal(0, 1 + 0.02 * (90 + seen[1]), seen.shape)
    seen += generator.normal(0, 1.5, (2, 80, 4))[:, attempt // 6, anchor]
    seen += (generator.random(len(table)) < 0.03) * generator.choice([-40, 40], seen.shape)
    return table.assign(azimuth=seen[0] % 360, elevation=seen[1])


def saved(table, folder, name="survey.csv"):
    pd.DataFrame(SITES, IDS, ["x", "y", "z"]).to_csv(folder / "anchors.csv", index_label="id")
    table.to_csv(folder / name, index=False)
    return TableSource(path=folder / name)


def wide(table, *columns):
    spread = table.pivot(index=["time", "x", "y", "z"], columns="anchor", values=list(columns))
    return spread.set_axis(
        [f"{name}_{anchor}" for name, anchor in spread.columns], axis=1
    ).reset_index()


def test_arrivals_and_their_differences_are_one_survey_with_the_true_spread(tmp_path):
    long = arrivals()
    timed = read_arrivals(saved(long, tmp_path), ANCHORS, Notes())
    reference = long.groupby("time").arrival_ns.transform("last")
    differences = wide(long.assign(tdoa=LIGHT * (long.arrival_ns - reference)), "tdoa")
    relative = read_arrivals(saved(differences, tmp_path), ANCHORS, Notes())
    assert timed.table() == pytest.approx(relative.table(), abs=1e-6)
    assert np.diff(timed.table()) == pytest.approx(
        LIGHT * np.diff(long.arrival_ns.values.reshape(-1, 4))
    )
    assert (timed.value - timed.distance).std() == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize(("factor", "remedy"), [(1, "ns"), (-LIGHT, "the other way round")])
def test_arrivals_in_an_unstated_unit_or_reversed_are_refused(factor, remedy, tmp_path):
    table = arrivals()
    table["arrival"] = factor * table.pop("arrival_ns")
    with pytest.raises(InputError, match=remedy):
        read_arrivals(saved(table, tmp_path), ANCHORS, Notes())


def test_the_fit_of_angles_finds_what_was_put_in(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "folds_by_place", lambda survey: [])
    calibrate_angles(saved(angles(), tmp_path), tmp_path / "fit.json")
    fitted = FittedAngles.read(tmp_path / "fit.json")
    errors = fitted.errors
    assert [own.turn for own in fitted.anchors.values()] == pytest.approx(TURNS, abs=0.7)
    assert errors.sd + 70 * errors.growth == pytest.approx(1 + 70 * 0.02, rel=0.06)
    assert errors.growth == pytest.approx(0.02, abs=0.01)
    assert errors.bias_sd == pytest.approx(1.5, rel=0.12)
    assert (errors.wild, errors.wild_size) == pytest.approx((0.03, 40), rel=0.25)


def test_long_and_wide_tables_of_angles_are_one_survey(tmp_path):
    table = angles()
    table.loc[5, "elevation"] = np.nan
    radians = table.assign(az=np.radians(table.azimuth), el=table.elevation)
    other = wide(radians, "az", "el").rename(columns={f"az_{a}": f"az_{a}_rad" for a in IDS})
    first, second = (
        read_angles(saved(own, tmp_path), ANCHORS, Notes()).table() for own in (table, other)
    )
    np.testing.assert_allclose(first, second, atol=1e-9)
    assert np.isnan(first).sum() == 2


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"azimuth": lambda t: 90 - t.azimuth}, "compass"),
        ({"azimuth": lambda t: np.radians(t.azimuth)}, "radians"),
        ({"azimuth": lambda t: t.azimuth + 120 * (t.anchor == "B")}, "azimuths of B"),
        ({"elevation": lambda t: -t.elevation}, "downwards"),
        ({"elevation": lambda t: t.elevation + 90}, "straight down"),
    ],
)
def test_another_way_of_stating_angles_is_named(change, remedy, tmp_path):
    with pytest.raises(InputError, match=remedy):
        read_angles(saved(angles().assign(**change), tmp_path), ANCHORS, Notes())


@pytest.mark.slow
@pytest.mark.parametrize("technique", ["tdoa", "aoa"])
def test_a_fit_predicts_a_second_survey_in_a_study_of_several_techniques(technique, tmp_path):
    make = arrivals if technique == "tdoa" else angles
    first, out = saved(make(0), tmp_path), tmp_path / "fit.json"
    if technique == "tdoa":
        summary = command.calibrate_ranges(first, out, quantity="arrival")
    else:
        summary = calibrate_angles(first, out)
    measured, predicted = summary.checks["median_error"]
    assert predicted == pytest.approx(measured, rel=0.12)
    saved(make(1), tmp_path, "again.csv")
    scenario = {"kind": "trilateration", "technique": ["ranging", technique], "sensors_used": 4}
    scenario |= {"sites": "anchors.csv", "points": {"x": [5], "y": [5], "z": [1]}}
    noise = {"ranging": "uwb", technique: {"model": "calibrated", "file": "fit.json"}}
    tables = {
        "scenario": scenario,
        "design": {"name": "d", "technique": technique, "sensors": list(IDS)},
        "stress": {"name": "s", "noise": {"model": "by-technique", **noise}},
        "survey": [{"design": "d", "stress": "s", "file": f} for f in ("again.csv", "survey.csv")],
        "simulation": {"replications": 2},
    }
    results = sp.run_study(build_study(tables, tmp_path), workers=1)
    row = next(row for row in results.surveys if row.metric == "median_error")
    assert row.simulated == pytest.approx(row.measured, rel=0.12)
    assert [own.fitted_on_same_data for own in results.survey_details] == [False, True]
