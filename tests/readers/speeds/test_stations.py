"""Metadata decides the road, the direction and the positions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sensorproof as sp
from tests.readers.speeds.speed_reading import MILE, MPH, read, write

META = "ID\tFwy\tDir\tAbs_PM\tLatitude\tLongitude\tLength\tType\n"
ROWS = {
    "11": "9\tS\t1.5\t34\t-118\t.3\tML",
    "12": "9\tS\t3.5\t34.1\t-118\t.3\tML",
    "13": "9\tS\t2\t34\t-118\t.3\tOR",
    "21": "9\tN\t1.5\t34\t-118\t.3\tML",
    "22": "9\tN\t3\t34.1\t-118\t.3\tML",
}
SPEEDS = {"11": 40, "12": 50, "13": 10, "21": 60, "22": 70}
LONG = {"time": [0] * 5 + [300] * 5, "station": [*SPEEDS] * 2, "speed": [*SPEEDS.values()] * 2}
WIDE = {"time": [0, 300]} | {station: [speed] * 2 for station, speed in SPEEDS.items()}
PLACED = LONG | {"position": [1.5, 3.5, 2, 1.5, 3] * 2}


def metadata(folder, ids, name="meta.txt"):
    return write(folder, META + "".join(f"{i}\t{ROWS[i]}\n" for i in ids), name)


@pytest.mark.parametrize("speeds", [LONG, WIDE, PLACED])
def test_metadata_in_several_files_decides_for_every_layout(tmp_path, speeds):
    metadata(tmp_path, ["11", "21"], "meta1.txt")
    metadata(tmp_path, ["11", "12", "13", "22"], "meta2.txt")
    keys = {"stations": tmp_path / "meta*.txt", "speed_unit": "mph", "position_unit": "mi"}
    for freeway in (None, "9", "5-S"):
        with pytest.raises(sp.InputError, match=r"9-N and 9-S.*freeway = "):
            read(speeds, freeway=freeway, **keys)
    south, _, warnings = read(speeds, freeway="SR-9 southbound", **keys)
    assert (south.field.stations, south.direction, warnings) == (("11", "12"), "decreasing", "")
    assert_allclose(south.field.periods[0].speeds / MPH, [[40, 50]] * 2)
    north = read(speeds, freeway="9N", **keys)[0]
    assert (north.field.stations, north.direction) == (("21", "22"), "increasing")


def test_files_of_two_directions_are_not_joined(tmp_path):
    files = [{key: WIDE[key] for key in ("time", *ids)} for ids in (("11", "12"), ("21", "22"))]
    keys = {"stations": metadata(tmp_path, ROWS), "speed_unit": "mph"}
    with pytest.raises(sp.InputError, match="not one road"):
        read(files, **keys)
    assert read(files, freeway="9-N", **keys)[0].field.stations == ("21", "22")


def test_one_table_may_give_the_roads_and_another_the_positions():
    roads = {"id": [*SPEEDS], "road": ["A1"] * 5, "direction": ["out"] * 3 + ["in"] * 2}
    places = {"id": [*SPEEDS], "position": [0, 900, 400, 0, 800]}
    for stations in ([roads, places], [places, roads]):
        data, _, warnings = read(WIDE, stations=stations, freeway="A1 in", speed_unit="km/h")
        assert data.field.stations == ("21", "22")
        assert "not alike" not in warnings


def test_a_station_with_half_its_coordinates_is_left_out():
    speeds, stations = on_the_equator([0, 900, 1800], [0, np.nan, 0])
    assert "stations s1" in read(speeds, stations=stations)[2]


def test_a_station_that_has_moved_is_named(tmp_path):
    moved = write(tmp_path, META + "22\t9\tN\t4\t34\t-118\t.3\tML\n", "later.txt")
    stations = [metadata(tmp_path, ROWS), moved]
    data, _, warnings = read(WIDE, stations=stations, freeway="9-N", speed_unit="mph")
    assert_allclose(data.field.positions / MILE, [1.5, 4])
    assert "not alike: 22" in warnings


def test_a_tables_own_directions_are_kept_apart_and_the_key_overrules_the_convention():
    speeds = {
        "time": [0] * 4,
        "position": [0, 900] * 2,
        "dir": list("EEWW"),
        "speed": [9, 9, 20, 20],
    }
    with pytest.raises(sp.InputError, match="E and W"):
        read(speeds)
    data, _, warnings = read(speeds, freeway="westbound")
    assert (data.direction, data.field.periods[0].speeds.tolist()) == ("decreasing", [[20, 20]])
    assert "mileposts grow" in warnings
    assert read(speeds, "increasing", freeway="W")[0].direction == "increasing"


def on_the_equator(east, north, **columns):
    """Metres to degrees, by the ellipsoid's two radii there."""
    ids = [f"s{number}" for number in range(len(east))]
    degrees = np.degrees([np.divide(east, 6378137.0), np.divide(north, 6335439.3)])
    stations = {"sensor_id": ids, "latitude": degrees[1], "longitude": degrees[0] + 30} | columns
    return {"time": [0, 300]} | {name: [20, 21] for name in ids}, stations


def test_coordinates_are_followed_round_a_bend_in_any_order():
    random = np.random.default_rng(1)
    for _ in range(5):
        angles = random.permutation(12) * 0.3 + random.uniform(0, 6)
        speeds, stations = on_the_equator(2000 * np.cos(angles), 2000 * np.sin(angles))
        data, _, warnings = read(speeds, stations=stations)
        assert_allclose(data.field.positions, np.arange(12) * 4000 * np.sin(0.15), atol=0.1)
        assert "which way the traffic runs" in warnings


def test_a_compass_direction_orients_coordinates():
    speeds, stations = on_the_equator([0, 4000, 8000], [6000, 3000, 0], direction=["SB"] * 3)
    data = read(speeds, stations=stations, position_unit="km")[0]
    assert (data.field.stations, data.direction) == (("s2", "s1", "s0"), "decreasing")
    assert_allclose(data.field.positions, [0, 5000, 10000], atol=0.5)


def test_sites_by_coordinates_fall_between_the_stations_postmiles():
    speeds, stations = on_the_equator([0, 1113.195], [0, 0], abs_pm=[8, 7])
    keys = {"speeds": speeds, "stations": stations, "speed_unit": "m/s"}
    sites = {"id": ["new"], "lon": [30.0025], "lat": [0.0002]}
    placed = sp.build_scenario("corridor", sites=sites, **keys).sites
    assert placed.coordinates[0, 0] / MILE == pytest.approx(7.75, abs=1e-4)
    with pytest.raises(sp.InputError, match="from the line of the stations"):
        sp.build_scenario("corridor", sites=sites | {"lat": [0.1]}, **keys)


def test_a_long_table_may_carry_its_own_coordinates():
    speeds = {"time": [0, 0], "lon": [10, 10.01], "lat": [0, 0], "speed": [20, 20]}
    assert_allclose(read(speeds)[0].field.positions, [0, 1113.195], atol=0.01)


@pytest.mark.parametrize(
    ("east", "north", "message"),
    [
        ([0, 1000, 2000, 3000, 4000, 2000], [0, 0, 0, 0, 0, 900], "s5 branch off"),
        ([0, 1000, 2000, 5, 1005, 2005], [0, 0, 0, 25, 25, 25], "both directions"),
    ],
)
def test_coordinates_of_two_roads_or_directions_are_refused(east, north, message):
    speeds, stations = on_the_equator(east, north)
    with pytest.raises(sp.InputError, match=message):
        read(speeds, stations=stations)


SEGMENTS = """tmc,road,direction,miles,road_order
110-00003,I-9,SOUTHBOUND,2.0,10.0
110-00005,I-9,SOUTHBOUND,0.5,9.0
110N00004,I-9,SOUTHBOUND,0.1,9.5
110+00003,I-9,NORTHBOUND,1.0,1.0
110-00777,US-9,SOUTHBOUND,1.0,1.0
"""
PROBES = {"110-00003": (60, 2), "110-00005": (30, 0.5), "110N00004": (20, 0.1), "110+00003": (5, 1)}


def probe_export(folder, header, cells, probes=PROBES):
    rows = (
        f"{tmc},2024-05-17 06:{minute:02}:00,{cells(*own)}\n"
        for tmc, own in probes.items()
        for minute in range(0, 60, 5)
    )
    speeds = write(folder, f"tmc_code,measurement_tstamp,{header}\n" + "".join(rows))
    return {"speeds": speeds, "stations": write(folder, SEGMENTS, "TMC_Identification.csv")}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("speed,average_speed,travel_time_seconds", lambda speed, miles: f"{speed},55,1"),
        ("average_speed,travel_time_minutes", lambda speed, miles: f"55,{60 * miles / speed}"),
    ],
)
def test_a_trip_takes_the_sum_of_its_segments_times(tmp_path, header, cells):
    corridor = sp.build_scenario(
        "corridor", freeway="I-9 S", **probe_export(tmp_path, header, cells)
    )
    assert corridor.sites.ids == ("110-00005", "110N00004", "110-00003")
    assert_allclose(corridor.distances / MILE, [0, 0.25, 0.55, 1.6, 2.6])
    assert_allclose(corridor.departures().trip_times, 60 + 18 + 120)


def test_a_segment_without_speeds_keeps_its_length(tmp_path):
    probes = {tmc: PROBES[tmc] for tmc in ("110-00003", "110-00005")}
    data, _, warnings = read(**probe_export(tmp_path, "speed", lambda speed, _: speed, probes))
    assert_allclose(data.field.edges / MILE, [0, 0.55, 2.6])
    assert "110N00004" in warnings


def test_probe_exports_say_what_they_lack(tmp_path):
    keys = probe_export(tmp_path, "speed", lambda speed, _: speed, PROBES | {"110-00777": (9, 1)})
    with pytest.raises(sp.InputError, match="TMC_Identification"):
        read(keys["speeds"])
    with pytest.raises(sp.InputError, match="I-9-S and US-9-S"):
        read(**keys, freeway="9-S")
    with pytest.raises(sp.InputError, match="average or reference speed will not do"):
        read(**probe_export(tmp_path, "average_speed", lambda speed, _: speed))


def test_segments_without_an_order_follow_their_coordinates():
    stations = {"xd": [7, 8, 9], "miles": [0.69] * 3, "start_latitude": [0] * 3}
    stations |= {"start_longitude": [1.01, 1.03, 1.02], "end_longitude": [1, 1.02, 1.01]}
    speeds = {"xd_id": [7, 8, 9], "measurement_tstamp": ["2024-05-17 06:00"] * 3, "speed": [50] * 3}
    field = read(speeds, stations=stations | {"end_latitude": [0] * 3})[0].field
    assert field.stations == ("8", "9", "7")
