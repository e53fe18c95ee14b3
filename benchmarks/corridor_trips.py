"""The corrected ground truth against trips that it has not seen, on Mobile Century's I-880.

Alternate blocks of time correct the truth. For every subset of the seven loops, the error of the
posted time is then worked out for the other trips: against their own times, and against vehicles
that enter the corrected field at the same moments.
"""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import sensorproof as sp
from benchmarks import public_data
from benchmarks.measurement import Measurement
from sensorproof.formats.tables import TableSource
from sensorproof.scenarios.corridor.correction import driven_times
from sensorproof.scenarios.corridor.trips import load_trips
from sensorproof.sim.corridor.estimator import posted_times

DATA = public_data.DATA / "mobile-century"


def ratios(fitted: pd.DataFrame | None, surveyed: pd.DataFrame) -> np.ndarray:
    """Simulated over measured RMSE for each subset; all seven loops come last."""
    speeds = {"path": DATA / "loop.csv", "columns": {"time": "t_start", "position": "location"}}
    keys = {"position_unit": "m", "start": 0, "end": 5000, "free_flow_speed": 65}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        road = sp.build_scenario("corridor", speeds=speeds, trips=fitted, **keys)
    roadway = road.roadway
    trips = load_trips(TableSource(data=surveyed), roadway, 5000, sp.Notes())
    scatter = np.exp(roadway.scatter * np.random.default_rng(0).standard_normal((200, len(trips))))
    simulated = driven_times(roadway, 5000, trips) * scatter
    reports = roadway.periods[0].reports(np.arange(7), 300)[(trips.entries // 300 - 1).astype(int)]
    found = []
    for used in list(itertools.product([False, True], repeat=7))[1:]:
        usable = np.tile(used, (len(trips), 1))
        posted = posted_times(road.distances, reports, usable, roadway.free_flow_speed)
        found.append(
            np.mean((posted - simulated) ** 2) / np.mean((posted - trips.travel_times) ** 2)
        )
    return np.sqrt(found)


def measure() -> Iterator[Measurement]:
    if not public_data.is_at_hand(DATA):
        return
    trips = pd.read_csv(DATA / "travel_time.csv")
    for minutes, half in itertools.product((5, 10, 15, 20, 30, 60), (0, 1)):
        fitted = trips["time"] // (60 * minutes) % 2 == half
        before, after = (ratios(own, trips[~fitted]) for own in (None, trips[fitted]))
        yield Measurement(
            f"Simulated RMSE off the measured, {('even', 'odd')[half]} blocks of {minutes} min",
            100 * max(abs(after[-1] - 1), abs(np.median(after) - 1)),
            "%",
            "at most",
            25,
            f"ratio {after[-1]:.2f} for seven loops, median {np.median(after):.2f} over subsets; "
            f"uncorrected {before[-1]:.2f} and {np.median(before):.2f}",
        )
