"""Measured trips beside the simulation of a corridor."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sensorproof.analysis.survey_records import SurveyComparison, SurveyDetails, SurveyFindings
from sensorproof.analysis.survey_statistics import PairedSamples, compare_survey, survey_curves
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, listing
from sensorproof.core.settings import PositiveDuration
from sensorproof.core.streams import Streams
from sensorproof.execution.runner import Runner
from sensorproof.scenarios.corridor.roadway import Roadway
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.corridor.trips import Trips, load_trips
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.corridor.estimator import posted_times
from sensorproof.sim.corridor.reporting import report_arrivals
from sensorproof.sim.corridor.simulator import CorridorSimulator
from sensorproof.sim.corridor.surveyed import repeat_trips
from sensorproof.study.study import Study, SurveyComparer
from sensorproof.study.survey import Survey

_BLOCK = 900.0
"""Seconds within which trips share their errors, at the least."""
_REPLICATIONS = (10, 200)
_SIMULATED_HOURS = 2000
_SIMULATED_TRIPS = 400_000
_DRAWN_TRIPS = 2000


class TripSurvey(Survey):
    """Trips from the corridor's start to its end, measured while its speeds were recorded.

    The file has `time`, when the vehicle entered, and `travel_time`; `exit_time` may replace
    either. An optional `posted` is what the driver was told.
    """

    longest_trip: PositiveDuration | None = None
    """Longer trips are left out, as having stopped on the way."""

    def prepare(self, study: Study) -> SurveyComparer:
        corridor, label = study.scenario, self.file.label
        assert isinstance(corridor, Corridor)
        if not (roadway := corridor.roadway):
            raise InputError(
                "a table of link errors has no speeds from which to post travel times",
                remedy="Give the scenario the `speeds` of the surveyed hours",
            )
        simulator = study.stress(self.stress, "stress").experiment.simulator
        assert isinstance(simulator, CorridorSimulator)
        trips = load_trips(self.file, roadway, corridor.distances[-1], study.notes)
        if self.longest_trip and (long := trips.travel_times > self.longest_trip).any():
            study.notes.tell(f"{label}: {long.sum():,} trips exceed `longest_trip`.")
            trips = trips.take(~long)
        if (early := trips.entries < roadway.interval + simulator.delay).any():
            study.notes.tell(f"{label}: {early.sum():,} trips begin before the first report.")
            trips = trips.take(~early)
        if not len(trips):
            raise InputError(
                "no trip is left to compare",
                file=self.file.path or label,
                remedy="Give speeds from an interval before the trips, and check `longest_trip`",
            )
        if count := int(trips.detours.sum()):
            study.notes.warn(
                f"{label}: {count:,} trips took far longer than those around them, as if they "
                "stopped on the way. They count, unless `longest_trip` leaves them out."
            )
        study.notes.tell(f"Survey of '{self.design}': {len(trips):,} trips.")
        return _Comparison(self, study, corridor, roadway, simulator, trips)


@dataclass(frozen=True)
class _Comparison:
    survey: TripSurvey
    study: Study
    corridor: Corridor
    roadway: Roadway
    simulator: CorridorSimulator
    trips: Trips

    def __call__(self, number: int, designs: Mapping[str, Design], _: Runner) -> SurveyFindings:
        survey, actual = self.survey, self.trips.travel_times
        placement = self.corridor.placement(designs[survey.design].sensors)
        finished, in_progress = self._from_the_feed(placement)
        posted = np.where(self.trips.posted > 0, self.trips.posted, finished)
        told, taken = self._simulated(placement)
        measured, simulated, blocks = _series(posted, actual), _series(told, taken), self._blocks()
        samples = {
            name: PairedSamples(measured[name], simulated[name], blocks) for name in measured
        }
        random = Streams(self.study.seed, number, "survey").generator("resampling")
        rows = [
            compare_survey(
                number, survey.design, survey.stress, metric, samples[metric.name], random
            )
            for metric in self.simulator.metrics
            if metric.name in samples
        ]
        shared = np.isin(self.trips.keys, self.roadway.fitted_trips).mean()
        details = SurveyDetails(
            survey=number,
            design=survey.design,
            stress=survey.stress,
            findings=self._findings(rows, float(np.sqrt(np.mean((in_progress - actual) ** 2)))),
            drawing=self._drawing(posted, taken),
            file=survey.file.label,
            curves=[survey_curves("travel-time error", "s", samples["travel_time_p95"])],
            fitted_on_same_data=bool(shared > 0.25),
            warnings=self._warnings(placement),
        )
        return SurveyFindings(rows, details)

    def _from_the_feed(self, placement: Placement) -> Floats:
        """What the recorded speeds give as each trip begins: by the latest report, and by the
        interval in progress."""
        roadway, trips = self.roadway, self.trips
        distances = self.corridor.distances[self.corridor.nodes(placement)]
        columns = np.searchsorted(roadway.borders, distances[1:-1], side="right")
        alive = ~np.isin(placement, self.corridor.dead)
        posted = np.empty((2, len(trips)))
        for index, rows in trips.by_period():
            reports = roadway.periods[index].reports(columns, roadway.interval)
            usable = np.tile(alive, (len(reports), 1))
            times = posted_times(distances, reports, usable, roadway.free_flow_speed)
            arrivals = report_arrivals(len(reports), roadway.interval, self.simulator.delay)
            posted[0, rows] = times[arrivals.searchsorted(trips.entries[rows], "right") - 1]
            posted[1, rows] = times[(trips.entries[rows] // roadway.interval).astype(np.int64)]
        return posted

    def _simulated(self, placement: Placement) -> tuple[Floats, Floats]:
        """The same departures under the stress; shape (replications, trips)."""
        sampler = self.study.stress(self.survey.stress, "stress").experiment.sampler(placement)
        hours = sum(self.roadway.periods[i].duration for i, _ in self.trips.by_period()) / 3600
        affordable = min(_SIMULATED_HOURS / hours, _SIMULATED_TRIPS / len(self.trips))
        played = []
        for replication in range(int(np.clip(affordable, *_REPLICATIONS))):
            streams = Streams(self.study.seed, replication, "survey")
            played.append(repeat_trips(self.simulator, sampler, placement, self.trips, streams))
        told, taken = np.array(played).transpose(1, 0, 2)
        return told, taken

    def _blocks(self) -> Ints:
        length = max(_BLOCK, float(np.median(self.trips.travel_times)))
        keys = np.column_stack([self.trips.period, self.trips.entries // length])
        return np.unique(keys, axis=0, return_inverse=True)[1].ravel()

    def _findings(self, rows: list[SurveyComparison], in_progress: float) -> list[str]:
        by_name = {row.metric: row for row in rows}
        error, time, spread = (
            by_name[n] for n in ("travel_time_rmse", "trip_time", "trip_time_sd")
        )
        findings = [
            f"The {len(self.trips):,} trips took {time.measured:.0f} s on average, with a spread "
            f"of {spread.measured:.0f} s. The time posted as they began was off by "
            f"{error.measured:.1f} s (RMS), and by {error.simulated:.1f} s for simulated vehicles "
            "that enter at the same moments.",
            "The interval in progress, which no detector has reported yet, would have been off by "
            f"{in_progress:.1f} s.",
        ]
        if self.roadway.truth != "corrected" and error.measured > 1.25 * error.simulated:
            findings.append(
                f"So the simulated error is {1 - error.simulated / error.measured:.0%} too low. To "
                f'correct the true speeds, add trips = "{self.survey.file.label}" to the scenario.'
            )
        return findings

    def _warnings(self, placement: Placement) -> list[str]:
        stations = {round(station.position, 1) for station in self.corridor.stations}
        sites = self.corridor.sites
        apart = [
            sites.ids[r] for r in placement if round(sites.coordinates[r, 0], 1) not in stations
        ]
        if self.roadway.truth == "dense" or not apart or (self.trips.posted > 0).all():
            return []
        return [
            f"No station stands at {listing(apart)}, so the measured errors use the nearest "
            "recorded speeds there."
        ]

    def _drawing(self, posted: Floats, taken: Floats) -> dict[str, list[float] | list[str]]:
        shown = np.arange(0, len(posted), -(-len(posted) // _DRAWN_TRIPS))
        periods = [self.roadway.periods[index] for index in self.trips.period[shown]]
        starts = np.array([(period.start + period.clock_change) % 86400 for period in periods])
        return {
            "day": [period.day for period in periods],
            "hour": ((starts + self.trips.entries[shown]) / 3600).round(4).tolist(),
            "actual": self.trips.travel_times[shown].round(1).tolist(),
            "posted": posted[shown].round(1).tolist(),
            "simulated": np.median(taken[:, shown], axis=0).round(1).tolist(),
        }


def _series(posted: Floats, taken: Floats) -> dict[str, Floats]:
    """By metric: the values of which it is a statistic."""
    errors = posted - taken
    return {
        "travel_time_rmse": errors,
        "travel_time_bias": errors,
        "travel_time_mape": np.abs(errors) / taken,
        "travel_time_p95": np.abs(errors),
        "trip_time": taken,
        "trip_time_sd": taken - taken.mean(axis=-1, keepdims=True),
    }
