import json

import numpy as np
import pytest

from benchmarks import outage_validation as validation
from sensorproof.calibration.outages.command import calibrate_outages
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.tables import TableSource
from sensorproof.sim.failures.log import read_log
from tests.sim.failures.playing import (
    DAY,
    HOUR,
    assert_mean,
    bare,
    lengths_down,
    play,
    prepare,
    shares_down,
    time_shares,
)

LONG = {"site": ["s1", "s0", "s0", "s1"], "start": [90, 10, 0, 20], "end": [100, 30, 15, 40]}
WIDE = {"time": [0, 10, 20, 30], "a": [0, 100, 100, 100], "b": [50, 0, 0, 0], "dead": [0] * 4}


def read(table, notes=None, **keys):
    log = read_log(TableSource.model_validate(table), notes or Notes(), **keys)
    return log.span, {site: own.tolist() for site, own in zip(log.ids, log.outages, strict=True)}


def test_a_list_of_outages_is_sorted_and_merged():
    assert read(LONG) == (100, {"s0": [[0, 30]], "s1": [[20, 40], [90, 100]]})


def test_a_dated_outage_with_no_end_lasts_to_the_end_of_the_log(tmp_path):
    file = tmp_path / "log.csv"
    file.write_text("Site,Start,End\n7,2025-03-01 01:00,\n8,2025-03-01 00:00,2025-03-01 03:00\n")
    assert read(file) == (3 * HOUR, {"7": [[HOUR, 3 * HOUR]], "8": [[0, 3 * HOUR]]})


def test_percent_observed_with_a_threshold_a_step_a_blank_and_a_gap():
    assert read(WIDE) == (40, {"a": [[0, 10]], "b": [[10, 40]], "dead": [[0, 40]]})
    assert read(WIDE, down_at=50)[1]["b"] == [[0, 40]]
    assert read(WIDE, step=20)[1] == {"a": [], "b": [[20, 40]], "dead": [[0, 40]]}
    notes, table = Notes(), {"time": [900, 0, 10, 20, 30], "a": [0, 100, "", 100, 100]}
    assert read(table, notes) == (50, {"a": [[10, 20], [40, 50]]})
    assert "Blank" in notes.warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"a": [1], "b": [2]}, "is no outage log"),
        ({"site": ["a"], "start": [1]}, "end"),
        ({"site": ["a"], "start": [5], "end": [1]}, "row 1.*ends before"),
        ({"site": ["a"], "start": ["2025-03-01 00:00"], "end": [5]}, "has dates"),
        ({"time": [0], "a": [0]}, "one moment"),
        ({"time": [0, 1], "a": [0, 0]}, "all the time"),
        ({"time": [0, 1], "a": [0, 1201]}, "no percentage"),
    ],
)
def test_bad_logs(table, message):
    with pytest.raises(InputError, match=message):
        read(table)


def test_replay_plays_every_moment_equally_often():
    scenario = bare([0.5] * 3)
    model = prepare(scenario, model="replay", file=LONG)
    histories = play(scenario, model, duration=15, replications=400)
    assert_mean(shares_down(histories), [0.3, 0.3, 0])
    assert_mean(time_shares(histories, lambda h: ~h.working[:, :2].any(axis=1)), 0.1)


def test_replay_repeats_a_short_log():
    scenario = bare([0] * 2)
    model = prepare(scenario, model="replay", file=LONG)
    assert shares_down(play(scenario, model, duration=300, replications=5)) == pytest.approx(0.3)


def test_unnamed_sites_borrow_different_records_and_none_that_is_dead():
    scenario, notes = bare([0] * 2), Notes()
    model = prepare(scenario, notes, model="replay", file=WIDE)
    down = shares_down(play(scenario, model, duration=40, replications=120))
    assert np.allclose(np.sort(down), [0.25, 0.75])
    assert_mean(down, 0.5)
    assert 'unnamed = "borrow"' in notes.warnings[0]
    spared = prepare(scenario, model="replay", file=WIDE, unnamed="working")
    assert not shares_down(play(scenario, spared, replications=5)).any()


def write_log(folder, mass_outages):
    """Twenty sites over 200 days, each down for 2 h or 10 h about every ten days."""
    random, rows = np.random.default_rng(0), []
    for site in range(20):
        for start in random.uniform(0, 200 * DAY, 20).round():
            rows.append((site, start, start + random.choice([2, 10]) * HOUR))
    for start in np.arange(1, 1 + mass_outages) * 30 * DAY:
        rows += [(site, start + site, start + 2 * DAY) for site in range(8)]
    lines = [f"s{site},{start},{end}" for site, start, end in rows]
    (folder / "log.csv").write_text("\n".join(["site,start,end", *lines]))
    return folder / "log.csv"


@pytest.mark.parametrize("mass_outages", [0, 5])
def test_calibration_recovers_a_known_process(tmp_path, mass_outages):
    log, out = write_log(tmp_path, mass_outages), tmp_path / "fit" / "outages.json"
    lines = calibrate_outages(log, out).lines
    stored = json.loads(out.read_text())
    assert stored["format"] == 1
    assert len(stored["mass_outages"]) == mass_outages
    assert all(set(mass) <= {f"s{n}" for n in range(8)} for mass in stored["mass_outages"])
    assert 'model = "calibrated"' in lines[-1]
    scenario, truth = bare([0] * 20), read_log(TableSource(path=log), Notes()).shares
    model = prepare(scenario, model="calibrated", file=out)
    for duration, replications in ((60, 400), (100 * DAY, 15)):
        histories = play(scenario, model, duration=duration, replications=replications)
        assert_mean(shares_down(histories).mean(axis=1), truth.mean())
    lengths = np.concatenate([lengths_down(history, 19)[1:-1] for history in histories])
    assert np.mean(np.isclose(lengths, 2 * HOUR)) == pytest.approx(0.5, abs=0.15)
    together = time_shares(histories, lambda h: (~h.working).sum(axis=1) >= 7).mean()
    assert together == pytest.approx(mass_outages / 100, abs=0.025)


def test_calibration_refuses_to_overwrite_another_file_and_a_stress_to_read_one(tmp_path):
    log = write_log(tmp_path, 0)
    before = log.read_text()
    for out, keys, message in (
        (log, {}, "not an outage calibration"),
        (log / "below.json", {}, "cannot be written"),
        (tmp_path / "new.json", {"step": 0}, "step"),
        (tmp_path / "new.json", {"down_at": 100}, "down_at"),
    ):
        with pytest.raises(InputError, match=message):
            calibrate_outages(log, out, **keys)
    assert log.read_text() == before
    for file, message in ((log, "not an outage calibration"), (tmp_path / "no", "cannot be read")):
        with pytest.raises(InputError, match=message):
            prepare(bare([0]), model="calibrated", file=file)


@pytest.mark.realdata
def test_the_fit_reproduces_a_month_of_real_outages(real_data):
    month = validation.read_month(real_data)
    real, models = validation.compare(month, month, replications=25)
    fitted, alone = models["calibrated"], models["independent"]
    assert fitted[validation.SHARE].mean() == pytest.approx(real[validation.SHARE], rel=0.05)
    assert fitted[validation.MEAN].mean() == pytest.approx(real[validation.MEAN], rel=0.15)
    for figure in validation.CLASSES:
        assert fitted[figure].mean() == pytest.approx(real[figure], abs=5)
    # The worst event recurs once a month on average, so only some months have it.
    for figure in (validation.BURST, validation.PEAK):
        assert np.mean(fitted[figure] >= 0.9 * real[figure]) >= 1 / 3
        assert alone[figure].max() < 0.9 * real[figure]
