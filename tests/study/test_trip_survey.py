"""Measured trips beside the simulation, and the ground truth that they correct."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sensorproof as sp
from sensorproof.analysis.figures.trips import trip_charts
from sensorproof.formats.tables import TableSource
from sensorproof.scenarios.corridor.correction import Correction, driven_times, fit_correction
from sensorproof.scenarios.corridor.trips import Trips, load_trips
from sensorproof.study.reading.loading import build_study
from tests.corridors import long_table, queue_corridor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SLOWING = long_table([0, 1000], range(0, 7200, 300), lambda x, t: 20 if t < 3600 else 10)
KEYS = {"speeds": SLOWING, "position_unit": "m", "speed_unit": "m/s", "free_flow_speed": 20}


def surveyed(trips, scenario=KEYS, sensors=("0", "1000"), stress=None, **keys):
    """The rows by metric, and the details."""
    survey = {"design": "built", "file": trips} | ({"stress": "s"} if stress else {}) | keys
    document = {"scenario": {"kind": "corridor", **scenario}, "survey": [survey]}
    document["design"] = [{"name": "built", "sensors": list(sensors)}]
    document["stress"] = [{"name": "s", **stress}] if stress else []
    study = build_study(document, Path())
    found = study.surveys[0](1, {"built": study.designs[0].source}, None)
    return {row.metric: row for row in found.comparisons}, found.details


def test_measured_and_simulated_errors_by_hand():
    # Posted: no report yet; 50 s; still 50 s, though the road has slowed; then 100 s.
    trips = {"time": [100, 1000, 3700, 3950, 7190], "travel_time": [55, 60, 130, 120, 100]}
    rows, details = surveyed(trips)
    assert details.drawing["posted"] == [50, 50, 100, 100]
    assert rows["travel_time_rmse"].measured == pytest.approx(np.sqrt((100 + 6400 + 400) / 4))
    assert rows["travel_time_rmse"].simulated == pytest.approx(25)
    assert (rows["trip_time"].measured, rows["trip_time"].simulated) == pytest.approx((102.5, 87.5))
    assert rows["trip_time_sd"].measured == pytest.approx(np.std([60, 130, 120, 100]))
    late = surveyed(trips, stress={"simulation": {"delay": 60}})
    assert late[1].drawing["posted"] == [50, 50, 50, 100]
    assert late[0]["travel_time_bias"].simulated == pytest.approx(-25)


def test_the_stress_fails_detectors_in_the_simulation_alone():
    trips = {"time": [5000, 6000], "travel_time": [100, 100]}
    row = surveyed(trips, KEYS | {"p_fail": 1})[0]["travel_time_bias"]
    assert (row.measured, row.simulated) == pytest.approx((0, -50))


@pytest.mark.parametrize(
    "trips",
    [
        {"time": ["2024-05-17 07:00"], "travel_time (min)": [2]},
        {"time": ["2024-05-17T05:00Z"], "exit_time": ["2024-05-17T05:02Z"]},
        {"arrival": ["07:02"], "duration": [120]},
        {"time": [3600], "travel_time": [120]},
    ],
)
def test_trips_find_their_place_on_the_speeds_clock(trips):
    road = queue_corridor(**KEYS, start_time="2024-05-17 06:00", time_zone="Europe/Berlin").roadway
    placed = load_trips(TableSource(data=trips), road, 1000, sp.Notes())
    assert (placed.entries.tolist(), placed.travel_times.tolist()) == ([3600], [120])


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        ({"time": [9000], "travel_time": [50]}, "outside the speeds"),
        ({"time": [900], "travel_time": [0.9]}, r"travel_time \(min\)"),
        ({"time": [900], "travel_time": [-1]}, "above 0"),
        ({"time": [9], "travel_time": [50]}, "no trip is left"),
        ({"time": [900], "speed": [50]}, "no column 'travel_time'"),
    ],
)
def test_trips_that_do_not_fit_say_why(trips, message):
    with pytest.raises(sp.InputError, match=message):
        surveyed(trips)


def test_a_logged_posted_time_counts_and_a_stop_on_the_way_can_be_left_out():
    trips = {"time": range(600, 1500, 100), "travel_time": [50] * 4 + [950] + [50] * 4}
    assert surveyed(trips)[0]["travel_time_rmse"].measured == pytest.approx(300)
    rows = surveyed(trips | {"posted": [57] * 9}, longest_trip="10 min")[0]
    assert rows["travel_time_rmse"].measured == pytest.approx(7)


def trips_through(roadway, truth, seed=0):
    random = np.random.default_rng(seed)
    trips = Trips(np.zeros(150, int), np.sort(random.uniform(300, 3300, 150)), None, None)
    taken = driven_times(roadway, 4000, trips, truth) * random.lognormal(0, truth.scatter, 150)
    return Trips(trips.period, trips.entries, taken, np.full(150, np.nan))


@pytest.mark.parametrize("values", [(1, 0, 0), (0.9, 0.3, 240), (1.1, 0.1, -120)])
def test_the_fit_finds_how_the_detectors_are_wrong(values):
    roadway = queue_corridor().roadway
    fit = fit_correction(roadway, 4000, trips_through(roadway, Correction(29.75, *values, 0.03)))
    assert (fit.factor, fit.exponent) == pytest.approx(values[:2], abs=0.04)
    assert (fit.lag, fit.scatter) == (pytest.approx(values[2], abs=30), pytest.approx(0.03, 0.2))


def test_corrected_trips_change_the_truth_and_not_the_readings(tmp_path):
    plain = queue_corridor(interval=60)
    made = trips_through(plain.roadway, Correction(29.75, 0.9, 0.3, 120, 0.1))
    trips = {"time": made.entries, "travel_time": made.travel_times}
    road = queue_corridor(interval=60, trips=trips)
    assert road.departures().speeds[:, :40] == pytest.approx(plain.departures().speeds[:, :40])
    assert (len(plain.caveats(())), road.caveats(())) == (1, [])
    document = {"scenario": road, "simulation": {"replications": 2}}
    document |= {"design": [{"name": "d", "sensors": ["1500", "2500"]}]}
    results = sp.run_study(
        build_study(document | {"survey": [{"design": "d", "file": trips}]}, tmp_path)
    )
    row = results.comparison("d", metric="travel_time_rmse")
    assert row.realized == pytest.approx(row.expected, rel=1e-6)
    assert results.surveys[0].simulated == pytest.approx(results.surveys[0].measured, rel=0.1)
    (details,) = results.survey_details
    assert details.fitted_on_same_data
    dots = next(trip_charts(results, details)).figure.axes[0].lines[1]
    assert dots.get_xdata() == pytest.approx(made.travel_times, abs=0.06)


def mobile_century(real_data):
    folder = real_data / "mobile-century"
    speeds = {"path": folder / "loop.csv", "columns": {"position": "location"}}
    keys = {"speeds": speeds, "position_unit": "m", "start": 0, "end": 5000, "free_flow_speed": 65}
    return keys | {"start_time": "10:00"}, pd.read_csv(folder / "travel_time.csv")


@pytest.mark.realdata
def test_mobile_century_measures_the_published_errors(real_data):
    keys, trips = mobile_century(real_data)
    rows, details = surveyed(trips, keys, sp.build_scenario("corridor", **keys).sites.ids)
    assert rows["travel_time_rmse"].measured == pytest.approx(111.9, abs=0.05)
    assert rows["travel_time_rmse"].verdict == "worse"
    assert "95.6 s" in details.findings[1]


@pytest.mark.realdata
@pytest.mark.parametrize("half", [0, 1])
def test_half_of_mobile_centurys_trips_predict_the_other_half(real_data, half):
    keys, trips = mobile_century(real_data)
    fitted = trips["time"] // 600 % 2 == half
    keys["trips"] = trips[fitted]
    sensors = sp.build_scenario("corridor", **keys).sites.ids
    row = surveyed(trips[~fitted], keys, sensors)[0]["travel_time_rmse"]
    assert row.simulated == pytest.approx(row.measured, rel=0.25)
