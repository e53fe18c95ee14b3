"""Time steps, start times, time zones, and values that are not speeds."""

import datetime
import zoneinfo

import numpy as np
import pytest

import sensorproof as sp
from tests.readers.speeds.speed_reading import METRIC, read, write

ZONE = "America/Los_Angeles"
STATIONS = {"id": ["773869", "767541"], "position": [0, 800]}


def test_sparse_readings_lie_on_their_grid():
    random = np.random.default_rng(0)
    for step in (30, 300, 900):
        rows, stations = np.nonzero(random.random((200, 8)) < 0.12)
        speeds = {"time": rows * step, "position": stations * 500, "speed": [20] * len(rows)}
        assert read(speeds, **METRIC)[0].field.periods[0].step == step


def test_late_and_stray_readings_do_not_shorten_the_step():
    times = np.append(np.arange(40) * 300 + np.random.default_rng(0).integers(0, 2, 40) * 0.5, 450)
    speeds = {"time": times, "0": [20] * 41, "900": [20] * 41}
    assert read(speeds, **METRIC)[0].field.periods[0].step == pytest.approx(300, abs=0.5)
    assert read(speeds, time_step="10 min", **METRIC)[0].field.periods[0].step == 600


@pytest.mark.parametrize(
    "text",
    [
        "773869,767541\n20,21\n22,23\n24,25\n",
        "773869,767541\n20,21\n,\n24,25\n24,25\n",
        "773869,767541\n\n20,21\n\n22,23\n\n24,25\n",
        ",773869,767541\n0,20,21\n1,22,23\n2,24,25\n",
    ],
)
def test_a_table_without_times_takes_a_step_and_a_start(tmp_path, text):
    keys = {"stations": STATIONS, "time_step": "5 min", "start_time": "2012-03-01 06:00"}
    (period,) = read(write(tmp_path, text), **keys, **METRIC)[0].field.periods
    assert (period.day, period.start, period.step) == ("2012-03-01", 21600, 300)
    assert period.speeds[:3].tolist() == [[20, 21], [22, 23], [24, 25]]


def test_a_table_without_times_asks_for_them_and_needs_a_header(tmp_path):
    with pytest.raises(sp.InputError, match="time_step = "):
        read(write(tmp_path, "773869,767541\n20,21\n"), stations=STATIONS)
    with pytest.raises(sp.InputError, match="neither times nor a listed station"):
        read(
            write(tmp_path, "A,773869,767541\n20,1,1\n25,1,1\n22,1,1\n"),
            stations=STATIONS,
            time_step=9,
        )
    with pytest.raises(sp.InputError, match="not a header"):
        read(write(tmp_path, "60.1,64.2,58.3,61\n60,61,62,63\n"), time_step=300)


def around(midnight, spell, hours=6):
    """Speeds that count the quarters of an hour from a local midnight."""
    start = datetime.datetime(*midnight, tzinfo=zoneinfo.ZoneInfo(ZONE)).timestamp()
    moments = [
        datetime.datetime.fromtimestamp(start + 900 * n, zoneinfo.ZoneInfo(ZONE))
        for n in range(4 * hours)
    ]
    speeds = [5 + n / 8 for n in range(4 * hours)]
    return {"time": [spell(moment) for moment in moments], "0": speeds, "900": speeds}


def local(moment):
    return f"{moment:%Y-%m-%d %H:%M}"


SPELLINGS = [
    local,
    datetime.datetime.isoformat,
    datetime.datetime.timestamp,
    lambda moment: 1000 * moment.timestamp(),
    lambda moment: f"{moment.astimezone(datetime.UTC):%Y-%m-%dT%H:%MZ}",
]


@pytest.mark.parametrize("spell", SPELLINGS)
@pytest.mark.parametrize(("date", "hours"), [((2024, 11, 3), 25), ((2024, 3, 10), 23)])
def test_a_day_on_which_the_clocks_change_is_one_period(date, hours, spell):
    speeds = around(date, spell, 30)
    for table in (speeds, {name: column[::-1] for name, column in speeds.items()}):
        first, second = read(table, time_zone=ZONE, **METRIC)[0].field.periods
        assert (first.day, first.start) == (datetime.date(*date).isoformat(), 0)
        assert first.speeds[:, 0].tolist() == speeds["0"][: 4 * hours]
        assert (second.start, second.start + second.clock_change) == (hours * 3600, 86400)


def test_the_repeated_hour_is_explained():
    with pytest.raises(sp.InputError, match=r"clocks go back.*time_zone = "):
        read(around((2024, 11, 3), local), **METRIC)


def test_bad_zones_and_start_times_are_refused():
    with pytest.raises(sp.InputError, match="America/Los_Angeles"):
        sp.build_scenario("corridor", speeds="a.csv", time_zone="America/LosAngeles")
    with pytest.raises(sp.InputError, match="2012-03-01"):
        sp.build_scenario("corridor", speeds="a.csv", start_time="01/03/2012")


def hour_of_zeros(folder):
    rows = "".join(f"{300 * n}{(',0' if 6 <= n < 18 else ',25') * 3}\n" for n in range(24))
    return write(folder, "time,0,900,1800\n" + rows)


def test_zeros_at_every_station_at_once_are_no_standstill(tmp_path):
    path = hour_of_zeros(tmp_path)
    for source, warned in ((path, True), ({"path": path, "missing": 0}, False)):
        data, _, warnings = read(source, **METRIC)
        assert [period.speeds.min() for period in data.field.periods] == [25, 25]
        assert ("missing = 0" in warnings) == warned
    assert read({"path": path, "missing": []}, **METRIC)[0].field.periods[0].speeds.min() == 0.5


def test_a_sudden_zero_and_an_unchanging_station_are_suspected():
    varying = [20.0 + n % 3 for n in range(12)]
    speeds = {"time": range(0, 3600, 300), "0": varying, "700": [25] * 12, "900": [*varying[1:], 0]}
    warnings = read(speeds, **METRIC)[2]
    assert "never changes at stations 700," in warnings
    assert "straight to 0 (1 times)" in warnings
