import gzip

import pytest
from numpy.testing import assert_allclose

from sensorproof.core.errors import InputError
from tests.readers.speeds.speed_reading import MILE, MPH, read, write
from tests.readers.table_files import write_workbook

HEADER = ["Time", "Postmile (Abs)", "Postmile (CA)", "VDS", "AggSpeed", "# Lane Points"]
STATIONS = [(9.5, "R9.7", 31, 40, 0), (8.0, "8.2", 11, 20, 0), (8.0, "8.2L", 12, 60, 100)]


def contours(path, date, road="I405-N", title_rows=0):
    rows = [
        [time, at, state, vds, speed, 4, observed]
        for time in ("10:00", "10:05")
        for at, state, vds, speed, observed in STATIONS
    ]
    about = [["Report"]] * title_rows + [[None, "Segment Name", road], [None, "Start Date", date]]
    sheets = {"Report Data": [[*HEADER, "% Observed"], *rows], "PeMS Report Description": about}
    return write_workbook(path, **sheets)


def test_contours_need_no_keys(tmp_path):
    contours(tmp_path / "a.xlsx", "04/02/2019 00:00", "I405-S")
    contours(tmp_path / "b.xlsx", "04/01/2019 00:00", "I405-S", title_rows=3)
    (tmp_path / "~$a.xlsx").write_bytes(b"\x01lock")
    data, _, warnings = read(tmp_path / "*.xlsx")
    assert (data.position_unit, data.speed_unit, data.direction) == ("mi", "mph", "decreasing")
    assert data.field.stations == ("12", "31")
    assert [(p.day, p.start) for p in data.field.periods] == [
        ("2019-04-01", 36000),
        ("2019-04-02", 122400),
    ]
    assert_allclose(data.field.periods[0].speeds / MPH, [[60, 40]] * 2)
    assert "11 and 12 share a position" in warnings
    assert "31 (0%)" in warnings


def test_contours_refuse_other_units_and_other_roads(tmp_path):
    north = contours(tmp_path / "a.xlsx", "04/01/2019 00:00")
    with pytest.raises(InputError, match='position_unit = "mi"'):
        read(north, position_unit="km")
    with pytest.raises(InputError, match="405-N, not 405-S"):
        read(north, freeway="405-S")
    with pytest.raises(InputError, match=r"405-N and b\.xlsx is 5-N"):
        read([north, contours(tmp_path / "b.xlsx", "04/02/2019 00:00", "I5-N")])


@pytest.fixture
def district(tmp_path):
    stations = [
        (1, "405,N,ML", 60),
        (2, "405,N,ML", 50),
        (3, "405,N,OR", ""),
        (4, "405,S,ML", 30),
        (5, "405,S,ML", 20),
        (6, "405,N,ML", 10),
    ]
    lines = [
        f"04/01/2019 06:{minute:02}:00,{station},12,{road},.5,40,100,300,.1,{speed}" + "," * 40
        for minute in (0, 5)
        for station, road, speed in stations
    ]
    path = tmp_path / "d12_text_station_5min_2019_04_01.txt.gz"
    path.write_bytes(gzip.compress("\n".join(lines).encode()))
    meta = "ID\tFwy\tDir\tState_PM\tAbs_PM\tType\tName\n" + "".join(
        f"{station}\t405\tN\tR1\t{at}\tML\tMAIN, ST\n"
        for station, at in ((2, 8.125), (1, 9.5), (3, 9), (4, 1), (5, 2), (6, ""))
    )
    return path, write(tmp_path, meta, "d12_text_meta.txt")


def test_clearinghouse_takes_one_roads_mainline(district):
    speeds, meta = district
    data, _, warnings = read(speeds, stations=meta, freeway="I-405 NB")
    (period,) = data.field.periods
    assert (data.field.stations, data.direction) == (("2", "1"), "increasing")
    assert (period.day, period.start, period.step) == ("2019-04-01", 21600, 300)
    assert_allclose(data.field.positions / MILE, [8.125, 9.5])
    assert_allclose(period.speeds / MPH, [[50, 60]] * 2)
    assert "stations 6" in warnings
    assert read(speeds, stations=meta, freeway="405-S")[0].direction == "decreasing"


def test_clearinghouse_names_the_keys_that_it_needs(district):
    speeds, meta = district
    with pytest.raises(InputError, match=r'stations = "d12_text_meta\.txt"'):
        read(speeds)
    for freeway in (None, "5-N"):
        with pytest.raises(InputError, match=r"405-N and 405-S.*freeway = "):
            read(speeds, stations=meta, freeway=freeway)


def test_clearinghouse_refuses_stations_in_another_unit(district):
    with pytest.raises(InputError, match="positions are in km"):
        read(district[0], stations={"id": [1, 2], "position (km)": [0, 1]}, freeway="405-N")


@pytest.mark.realdata
def test_i405_exports(real_data):
    folder = real_data / "pems-i405-2019"
    data, facts, warnings = read([folder / "Speed_0412.xlsx", folder / "Speed_0401.xlsx"])
    assert data.field.days == ("2019-04-01", "2019-04-12")
    assert [period.speeds.shape for period in data.field.periods] == [(132, 22)] * 2
    assert "3 in time" in facts
    assert warnings.count("(0%)") == 5
