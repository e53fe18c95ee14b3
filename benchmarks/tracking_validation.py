"""The filter's error, and that of time differences, on real ranges and on simulated ones.

The noise is fitted on one half of the `uwb-trolley` drive and judged on the other, each way round.
No TDoA system took part: its readings are differences of the real two-way ranges.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.public_data import DATA, is_at_hand
from benchmarks.survey_validation import LEVELS
from sensorproof.calibration.ranges.fitting import fit_range_errors
from sensorproof.calibration.ranges.measurements import Measurements
from sensorproof.calibration.ranges.survey_file import read_anchors, read_survey
from sensorproof.calibration.ranges.validation import simulate_readings
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.formats.tables import TableSource
from sensorproof.sim.trilateration.calibrated import calibrated_noise
from sensorproof.sim.trilateration.estimator import Readings, SearchSpace
from sensorproof.sim.trilateration.kalman import KalmanFilter
from sensorproof.sim.trilateration.ranging import Range
from sensorproof.sim.trilateration.receiver import Receiver
from sensorproof.sim.trilateration.tdoa import ArrivalTime

REPLICATIONS = 20
CASES = {
    "ranges, filtered": (Range, True),
    "differences of real ranges": (ArrivalTime, False),
    "differences of real ranges, filtered": (ArrivalTime, True),
}


def _errors(receiver: Receiver, tested: Measurements, table: Floats) -> Floats:
    heard, sites = np.isfinite(table), np.arange(len(tested.anchors))
    starts, one_tag = np.append(0, np.cumsum(heard.sum(axis=1))), np.zeros(len(table), np.int64)
    links = starts, np.nonzero(heard)[1].copy(), table[heard]
    readings = Readings(*links, times=tested.attempt_time, targets=one_tag)
    found = receiver.start().locate(tested.anchors, sites, readings).position
    return np.linalg.norm((found - tested.attempt_position)[:, :2], axis=1)


def compared(data: Path, per_anchor: bool = True) -> dict[str, tuple[Floats, Floats]]:
    """For each case, the measured and the simulated error at `LEVELS`."""
    folder, notes = data / "uwb-trolley", Notes()
    anchors = read_anchors(TableSource(path=folder / "anchors.csv"), None, 1.0, notes)
    survey = read_survey(TableSource(path=folder / "ranges.csv"), anchors, notes, timed=True)
    early, space = survey.attempt_time < np.median(survey.attempt_time), SearchSpace("2d")
    errors = {name: ([], []) for name in CASES}
    for half in (early, ~early):
        fitted, tested = fit_range_errors(survey.attempts(half)), survey.attempts(~half)
        noise = calibrated_noise(fitted, survey.anchor_ids, np.full(len(anchors.ids), per_anchor))
        simulated = simulate_readings(Receiver.of(space, noise), tested, None, REPLICATIONS)
        for name, (model, filtered) in CASES.items():
            receiver = Receiver.of(space, noise, model(space))
            if filtered:
                tracker = KalmanFilter(space, receiver.model, receiver.estimator)
                receiver = replace(receiver, estimator=tracker)
            errors[name][0].append(_errors(receiver, tested, tested.table()))
            errors[name][1].extend(_errors(receiver, tested, table) for table in simulated)
    return {
        name: tuple(np.quantile(np.concatenate(own), list(LEVELS.values())) for own in pair)
        for name, pair in errors.items()
    }


def measure() -> Iterator[Measurement]:
    if not is_at_hand():
        return
    for per_anchor in (True, False):
        for name, pair in compared(DATA, per_anchor).items():
            for statistic, real, simulated in zip(LEVELS, *pair, strict=True):
                yield Measurement(
                    f"uwb-trolley{', as new sites' * (not per_anchor)}, {name}: {statistic} error",
                    100 * abs(simulated / real - 1),
                    "%",
                    *(("at most", 20) if per_anchor else (None, None)),
                    detail=f"real {real:.3f} m, simulated {simulated:.3f} m",
                )
