import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sensorproof.core.errors import InputError
from tests.readers.speeds.speed_reading import METRIC, MILE, MPH, read, write

LONG = "time,position,speed\n0,0,30\n0,500,20\n300,0,25\n300,500,10\n"
GAP = None


def wide(times, **columns):
    return {"time": times, **{name.removeprefix("at"): v for name, v in columns.items()}}


@pytest.mark.parametrize(
    "text",
    [
        "time,position,speed\n0,58.7,60\n0,59,50\n300,59,30\n300,58.70,40\n",
        "time,59.00,58.70\n0,50,60\n300,30,40\n",
        "Zeit;58,7;59\n00:00;60,0;50\n00:05;40;30\n",
        ",MP 58.7,MP 59\n2024-05-17 00:00,60,50\n2024-05-17 00:05,40,30\n",
        "Speeds by time\nDate,Time,58.7,59,note\n5/17/24,0:00,60,50,dry\n5/17/24,0:05,40,30,\n",
    ],
)
def test_long_and_wide_tables_agree(tmp_path, text):
    field = read(write(tmp_path, text), position_unit="mi", speed_unit="mph")[0].field
    (period,) = field.periods
    assert (field.stations, period.start, period.step) == (("58.7", "59"), 0, 300)
    assert_allclose(field.positions, [58.7 * MILE, 59 * MILE])
    assert_allclose(period.speeds, np.array([[60, 50], [40, 30]]) * MPH)


def test_data_frames_long_and_pivoted(tmp_path):
    frame = pd.read_csv(write(tmp_path, LONG))
    for table in (frame, frame.pivot(index="time", columns="position", values="speed")):
        assert read(table, **METRIC)[0].field.periods[0].speeds.tolist() == [[30, 20], [25, 10]]


def test_stations_give_positions_to_ids():
    stations = {"id": ["b", "a"], "position": [0, 500]}
    long = {"time": [0, 0, 0], "detector": ["a", "b", "c"], "speed": [20, 30, 9]}
    for table in (long, wide([0], a=[20], b=[30], c=[9])):
        data, _, warnings = read(table, stations=stations, **METRIC)
        assert data.field.stations == ("b", "a")
        assert data.field.periods[0].speeds.tolist() == [[30, 20]]
        assert "stations c" in warnings
    with pytest.raises(InputError, match="`stations`"):
        read(long)


def test_units_come_from_headers_or_are_assumed_aloud(tmp_path):
    warnings = read(write(tmp_path, LONG))[2]
    assert "`position_unit`" in warnings
    assert "`speed_unit`" in warnings
    path = write(tmp_path, "t,Position (km),speed_kmh\n0,0,108\n0,2,72\n60,0,108\n60,2,72\n")
    data, _, warnings = read(path, speed_unit="kph")
    assert (data.position_unit, data.field.positions[1], warnings) == ("km", 2000, "")
    assert_allclose(data.field.periods[0].speeds[0], [30, 20])
    with pytest.raises(InputError, match='speed_unit = "km/h"'):
        read(path, speed_unit="mph")


@pytest.mark.parametrize(("speed", "unit"), [(65, None), (45, None), (65, "m/s"), (120, "mph")])
def test_speeds_must_fit_their_unit(speed, unit):
    with pytest.raises(InputError, match="speed_unit"):
        read(wide([0], at0=[speed], at500=[speed]), speed_unit=unit)


def test_doubtful_units_warn():
    assert (
        "speed_unit" in read(wide([0], at0=[30], at5=[9]), position_unit="km", speed_unit="kph")[2]
    )
    assert "position_unit" in read(wide([0], at0=[30], at5=[20]), **METRIC)[2]


def test_short_gaps_fill_in_time_and_long_ones_along_the_road():
    table = wide(
        [0, 300, 600, 900, 1200, 1500],
        at0=[10, GAP, -1, 999, 30, 30],
        at100=[5, GAP, GAP, GAP, GAP, 5],
        at400=[30, 30, 0, 30, 30, GAP],
    )
    data, facts, warnings = read(table, **METRIC)
    assert_allclose(
        data.field.periods[0].speeds.T,
        [[10, 15, 20, 25, 30, 30], [5, 18.75, 15.125, 26.25, 30, 5], [30, 30, 0.5, 30, 30, 5]],
    )
    assert "8 of 18 speed cells" in warnings
    assert "3 in time, 5 along the road" in warnings
    assert "first at row 3, column '0'" in warnings
    assert "floor" in facts


def test_missing_rows_fill_but_a_clock_change_or_a_night_splits():
    clocks = ["10 01:40", "10 01:50", "10 01:55", "10 03:00", "10 03:05", "11 06:00", "11 06:05"]
    table = wide([f"2024-03-{c}" for c in clocks], at0=[10] + [20] * 6, at500=[30] * 7)
    periods = read(table, **METRIC)[0].field.periods
    assert [(p.day, p.start, p.duration) for p in periods] == [
        ("2024-03-10", 6000, 1200),
        ("2024-03-10", 10800, 600),
        ("2024-03-11", 108000, 600),
    ]
    assert periods[0].speeds[:, 0].tolist() == [10, 15, 20, 20]
    assert len(read(table, longest_gap="1 h", **METRIC)[0].field.periods) == 2


def test_only_data_longer_than_a_day_is_cut_at_midnight():
    for hours, durations in ((4, [4]), (30, [2, 24, 4])):
        table = wide(3600 * (22 + np.arange(hours)), at0=[20] * hours, at500=[30] * hours)
        assert [p.duration / 3600 for p in read(table, **METRIC)[0].field.periods] == durations


def test_duplicates_count_once_unless_they_differ(tmp_path):
    assert "1 left out" in read(write(tmp_path, LONG + "0,0,30\n"), **METRIC)[2]
    with pytest.raises(InputError, match=r"row 6: station 0 at 0 s .* row 2"):
        read(write(tmp_path, LONG + "0,0,31\n"), **METRIC)
    lanes = {"time": [0] * 3, "position": [0, 0, 500], "lane": [1, 2, 1], "speed": [20, 30, 9]}
    assert read(lanes, **METRIC)[0].field.periods[0].speeds.tolist() == [[25, 9]]


def test_undated_files_are_days_only_if_they_overlap(tmp_path):
    first = write(tmp_path, LONG, "a.csv")
    write(tmp_path, LONG.replace("25", "15"), "b.csv")
    field = read([tmp_path / "*.csv", first], **METRIC)[0].field
    assert [(p.day, p.start, p.speeds[1, 0]) for p in field.periods] == [
        ("1", 0, 25),
        ("2", 86400, 15),
    ]
    (period,) = read([first, wide([600], at0=[9], at500=[9])], **METRIC)[0].field.periods
    assert period.duration == 900
    with pytest.raises(InputError, match="no dates"):
        read([first, wide(["2024-05-17"], at0=[9], at500=[9])], **METRIC)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,position,speed\n0,0,30\n300,0,30\n", "fewer than two positions"),
        ("time,position,speed\n0,0,\n0,9,\n", "fewer than two positions"),
        ("time,position,flow\n0,0,30\n", "no column 'speed'"),
        ("when,where,how fast\n0,0,30\n", "not a table of speeds"),
        ("id,time,position,speed\na,0,0,30\na,10,300,30\n", "`vehicle`"),
        ("time,0,9000000\n0,30,30\n", "position_unit"),
        ("<net/>", "`network`"),
    ],
)
def test_tables_that_give_no_field_say_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, text), **METRIC)


def test_a_pattern_must_match(tmp_path):
    with pytest.raises(InputError, match="no file matches"):
        read(tmp_path / "Speed_*.xlsx")


@settings(max_examples=40)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from([0, 60, 120, 130, 300, 5000, 90000]), st.integers(0, 3)),
        st.none() | st.floats(-1, 40),
        min_size=4,
    ),
    st.randoms(use_true_random=False),
)
def test_any_readings_give_a_full_field_whatever_their_order(cells, random):
    rows = [(time, 100 * place, speed) for (time, place), speed in cells.items()]

    def field():
        random.shuffle(rows)
        return read(pd.DataFrame(rows, columns=["time", "position", "speed"]), **METRIC)[0].field

    if len({place for _, place, speed in rows if speed is not None and speed >= 0}) < 2:
        with pytest.raises(InputError, match="fewer than two"):
            field()
    else:
        top = max(0.5, *(speed or 0 for speed in cells.values()))
        for one, other in zip(field().periods, field().periods, strict=True):
            assert_array_equal(one.speeds, other.speeds)
            assert ((one.speeds >= 0.5 - 1e-9) & (one.speeds <= top + 1e-9)).all()


@pytest.mark.realdata
def test_i24_keeps_every_plausible_cell(real_data):
    path = real_data / "i24-motion" / "speed_mph.csv.gz"
    data, _, warnings = read(path, position_unit="mi", speed_unit="mph")
    (period,) = data.field.periods
    truth = pd.read_csv(path, index_col=0).to_numpy() * MPH
    sound = (truth >= 0.5) & (truth <= 70)
    assert (period.day, period.start, period.step) == ("2024-05-17", 21600, 4)
    assert np.abs(period.speeds - truth)[sound].max() < 1e-9
    assert np.isfinite(period.speeds).all()
    assert "mostly interpolated" in warnings
