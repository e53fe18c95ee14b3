import datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.tables import Column, TableSource, read_table
from tests.readers.table_files import read, write_workbook

TIME = [Column("time", "time")]
EVENING = datetime.datetime(2024, 5, 17, 18, 30)


def since_1970(moment):
    return (moment - datetime.datetime(1970, 1, 1)).total_seconds()


def times(data, **keys):
    table = read_table(TableSource(data=data, **keys), TIME, Notes())
    return table.numbers("time").tolist(), table.dated("time")


@pytest.mark.parametrize(
    "text",
    [
        "2024-05-17T18:30:00.000Z",
        "2024-05-17 18:30:00-05:00",
        "2024/5/17 18:30",
        "20240517T183000",
        "20240517183000",
        "202405171830",
        "17/05/2024 18:30",
        "5/17/24 6:30 PM",
        "17.05.2024 18.30",
        "17-May-2024 18:30",
        "Friday, May 17th, 2024 at 6:30 p.m.",
        "Fri, 17 May 2024 18:30:00 GMT",
        "1715970600",
        "1715970600000",
    ],
)
def test_spellings_of_one_moment(text):
    assert times({"time": [text]}) == ([since_1970(EVENING)], True)


def test_times_without_dates():
    clocks = ["0:05", "12:00 AM", "12:10 pm", "6 am", "25:00:01.5"]
    assert times({"time": clocks}) == ([300, 0, 43800, 21600, 90001.5], False)
    assert times({"Time (min)": [0, 5]}) == ([0, 300], False)
    assert times({"day": [1, 2], "time": ["1:00", "1:00"]}) == ([90000, 176400], False)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("minutes", 120), ("t (hour)", 7200), ("t (days)", 172800), ("t (minutes after noon)", 120)],
)
def test_a_header_names_the_unit_of_time(header, seconds):
    assert times({header: [2]}, columns={"time": header}) == ([seconds], False)


def test_clock_times_without_a_colon_are_read_aloud(tmp_path):
    table, notes = read(tmp_path, "t\n0650\n0655\n0700\n0705\n", TIME)
    assert table.numbers("time").tolist() == [24600, 24900, 25200, 25500]
    assert "'t (s)'" in notes.warnings[0]
    assert times({"t (s)": [650, 655, 700, 705]})[0] == [650, 655, 700, 705]
    for seconds in ([0, 300, 600, 900], [0, 10, 20, 30], [0, 50, 100, 150], [0, 30, 60, 90, 120]):
        assert times({"t": seconds})[0] == seconds


@pytest.mark.parametrize("blank", ["", "NA"])
def test_a_time_needs_its_date(blank):
    with pytest.raises(InputError, match="row 2, column 'date': there is no date"):
        times({"date": ["2024-05-17", blank], "time": ["6:00", "6:05"]})


def test_numbers_are_said_to_be_seconds(tmp_path):
    table, notes = read(tmp_path, "t\n36000\n36300\n", TIME)
    assert table.numbers("time").tolist() == [36000, 36300]
    assert "read as seconds" in notes.facts[0]


@pytest.mark.parametrize("text", ["2024-02-30 10:00", "10:75", "13:00 pm", "noon", "17 Ma 2024"])
def test_impossible_times_are_refused(text):
    with pytest.raises(InputError, match=r"row 1, column 'time'.*not a time"):
        times({"time": [text]})


def test_day_or_month_first_is_proved_or_asked():
    data = {"time": ["01/02/2024 00:00"]}
    with pytest.raises(InputError, match="day_first"):
        times(data)
    february = since_1970(datetime.datetime(2024, 2, 1))
    assert times(data, day_first=True)[0] == [february]
    assert times(data, day_first=False)[0] == [february - 30 * 86400]
    assert times({"time": ["01/02/2024", "13/02/2024"]})[0][0] == february
    with pytest.raises(InputError, match="not a time"):
        times({"time": ["13/02/2024", "02/14/2024"]})


def test_offsets_keep_time_running_through_a_clock_change():
    (before, after), _ = times({"time": ["2024-11-03T01:55-07:00", "2024-11-03T01:00-08:00"]})
    assert (before % 86400, after - before) == (6900, 300)


def test_dates_of_workbooks_and_frames(tmp_path):
    truth = since_1970(EVENING)
    for rows in (
        [["time"], [EVENING]],
        [["date", "time"], [EVENING.date(), EVENING.time()]],
        [["date", "time"], [45429, datetime.timedelta(hours=18.5)]],
        [["time"], [45429 + 18.5 / 24], [45429 + 18.6 / 24]],
    ):
        table, _ = read(tmp_path, write_workbook(tmp_path / "t.xlsx", Log=rows), TIME)
        assert (table.numbers("time")[0], table.dated("time")) == (truth, True)
    assert times(pd.DataFrame({"v": [1]}, index=[EVENING])) == ([truth], True)


@settings(max_examples=50)
@given(
    st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2068, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y"]),
    st.sampled_from(["%H:%M:%S.%f", "%I:%M:%S.%f %p"]),
)
def test_what_strftime_writes_is_read(moment, date, clock):
    joined = {"time": [moment.strftime(f"{date} {clock}")]}
    apart = {"date": [moment.strftime(date)], "time": [moment.strftime(clock)]}
    for data in (joined, apart):
        seconds, _ = times(data, day_first=date.startswith("%d"))
        assert seconds[0] == pytest.approx(since_1970(moment), abs=1e-5, rel=0)
