"""Every layout of one survey gives the same table of attempts."""

import numpy as np
import pytest

from sensorproof.calibration.ranges.reading import read_survey
from sensorproof.calibration.ranges.sketch import shared_share, sketch
from sensorproof.core.errors import Notes
from sensorproof.formats.tables import TableSource
from tests.calibration.synthetic import ANCHORS, IDS, long, read, visits, wide

RANDOM, TAGS, DISTANCE = visits(places=12, repeats=4)
RANGES = RANDOM.normal(DISTANCE, 0.1).round(3)
GAPPY = np.where((np.arange(48) % 3 == 0)[:, None] & (np.arange(5) == 2), np.nan, RANGES)


@pytest.mark.parametrize("layout", [wide, long])
def test_unheard_anchors_stay_unheard(layout):
    np.testing.assert_allclose(read(layout(TAGS, GAPPY)).table(), GAPPY)


def test_the_public_reader_takes_data_frames_and_a_unit():
    anchors = {"id": IDS, "x": ANCHORS[:, 0] / 0.6, "y": ANCHORS[:, 1] / 0.6}
    found = read_survey(long(TAGS / 0.6, GAPPY), anchors=anchors, unit=0.6)
    np.testing.assert_allclose(found.readings, GAPPY)
    np.testing.assert_allclose(found.positions[:, :2], TAGS, atol=1e-3)
    assert (found.anchor_ids, found.quantity, found.warnings) == (IDS, "range", ())


def test_shuffled_rows_are_joined_by_their_time():
    table = long(TAGS, RANGES).assign(time=np.arange(48).repeat(5)).sample(frac=1, random_state=0)
    found = read(table).table()
    np.testing.assert_allclose(found[np.lexsort(found.T)], RANGES[np.lexsort(RANGES.T)])


def test_rows_sorted_by_anchor_make_full_attempts_and_no_reading_counts_twice():
    survey = read(long(TAGS, GAPPY).sort_values("anchor", kind="stable"))
    assert np.isfinite(survey.table()).all()
    assert sorted(survey.value[~survey.repeat]) == sorted(GAPPY[np.isfinite(GAPPY)])


def test_a_tag_that_moves_within_an_attempt_keeps_its_errors():
    table = long(TAGS, DISTANCE)
    table["x"] += np.tile(np.arange(5) * 0.1, 48)
    survey = read(table)
    true = np.linalg.norm(survey.attempt_position[:, None] - survey.anchors, axis=2)
    np.testing.assert_allclose((survey.table() - true).ravel(), survey.value - survey.distance)


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize("values", [RANGES, -40 - RANGES])
def test_a_survey_may_lack_a_header(tmp_path, layout, values):
    layout(TAGS, values).to_csv(tmp_path / "bare.txt", sep=" ", header=False, index=False)
    survey = read(TableSource(path=tmp_path / "bare.txt"), notes=(notes := Notes()))
    np.testing.assert_allclose(survey.table(), values)
    assert survey.signal == (values[0, 0] < 0)
    assert "has no header" in notes.warnings[0]


def test_a_survey_of_both_quantities_gives_the_one_asked_for():
    table = wide(TAGS, RANGES).rename(columns={name: f"{name} RTT (mm)" for name in IDS})
    table[[f"{name} RSS (dBm)" for name in IDS]] = -40 - RANGES
    np.testing.assert_allclose(read(table).table(), RANGES / 1000)
    np.testing.assert_allclose(read(table, quantity="rssi").table(), -40 - RANGES)


def test_columns_may_be_named_by_anchor():
    table = wide(TAGS, RANGES).rename(columns={"A": "door", "B": "window"})
    source = TableSource(data=table, columns={"A": "door", "B": 4})
    np.testing.assert_allclose(read(source).table(), RANGES)


def test_a_sketch_knows_its_readings_in_any_layout_and_no_others():
    random, tags, distance = visits(places=400)
    first, second = random.normal(distance, 0.1, (2, *distance.shape))
    known = sketch(read(wide(tags, first)))
    assert shared_share(read(long(tags[:300], first[:300])), known) == 1
    half = np.concatenate([first[:1000], second[1000:]])
    assert shared_share(read(wide(tags, half)), known) == pytest.approx(0.5, abs=0.05)
    assert shared_share(read(wide(tags, second)), known) < 0.05
