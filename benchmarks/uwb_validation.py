"""Position errors from simulated ranges beside those from real ones, on two UWB surveys.

The noise model is fitted on one part of a survey and judged on the rest. Real and simulated ranges
go through the same estimator, with the same anchors, true positions and weights.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.public_data import DATA, is_at_hand
from sensorproof.calibration.ranges.fitting import Survey, fit_range_errors
from sensorproof.calibration.ranges.survey_file import read_survey
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.sim.trilateration.estimator import Readings, SearchSpace
from sensorproof.sim.trilateration.links import Links, SiteSeeds
from sensorproof.sim.trilateration.noise import GaussianNoise, Noise, Uwb, Venue
from sensorproof.sim.trilateration.receiver import Receiver

SEED = 1
REAL, CALIBRATED = "real ranges", "calibrated"


@dataclass(frozen=True)
class Trial:
    """Held-out ranges, and the fixes to make from them."""

    fitted_on: Survey
    held_out: Survey
    rows: Ints
    """Rows of `held_out`, shape (fixes, anchors in a fix)."""
    space: SearchSpace

    def errors(self, replications: range) -> dict[str, Floats]:
        """Horizontal errors by the source of the ranges. Each replication has new link biases."""
        calibrated = fit_range_errors(self.fitted_on).noise()
        models = {
            CALIBRATED: calibrated,
            "uwb defaults": Uwb().prepare(Venue(), Notes()),
            "10 cm Gaussian": GaussianNoise(0.1),
        }
        errors = {REAL: self._locate(self.rows, self.held_out.range[self.rows], calibrated)}
        for name, noise in models.items():
            shares = np.array_split(self.rows, len(replications))
            errors[name] = np.concatenate(
                [
                    self._locate(rows, self._simulate(rows, noise, replication), noise)
                    for replication, rows in zip(replications, shares, strict=True)
                ]
            )
        return errors

    def _simulate(self, rows: Ints, noise: Noise, replication: int) -> Floats:
        measured, fixes = self.held_out.take(rows.ravel()), np.arange(len(rows))
        links = Links(
            site=measured.anchor,
            sample=np.repeat(fixes, rows.shape[1]),
            distance=measured.distance,
            walls=np.zeros(rows.size, dtype=np.int64),
            positions=self.held_out.position[rows[:, 0]],
            numbers=fixes,
            seeds=SiteSeeds(Streams(SEED, replication), entity_keys(measured.anchor_ids)),
        )
        return noise.readings(links)

    def _locate(self, rows: Ints, ranges: Floats, noise: Noise) -> Floats:
        starts = np.arange(len(rows) + 1) * rows.shape[1]
        readings = Readings(starts, self.held_out.anchor[rows.ravel()], ranges.ravel())
        anchors, receiver = self.held_out.anchors, Receiver.of(self.space, noise)
        found = receiver.locate(anchors, np.arange(len(anchors)), readings).position
        return np.linalg.norm((found - self.held_out.position[rows[:, 0]])[:, :2], axis=1)


def ghent(data: Path, anchors: int = 8, draws: int = 2000) -> dict[str, Floats]:
    """Each location in turn is held out, and located from random sets of the anchors it heard."""
    survey = read_survey(data / "uwb-ghent" / "ranges.csv", None, Notes())
    spots, location = np.unique(survey.position, axis=0, return_inverse=True)
    generator, folds = np.random.default_rng(SEED), []
    for number, spot in enumerate(spots):
        here = survey.take(location == number)
        here = here.take(np.argsort(here.anchor, kind="stable"))
        _, first, count = np.unique(here.anchor, return_index=True, return_counts=True)
        chosen = generator.random((draws, len(first))).argsort(axis=1)[:, :anchors]
        rows = first[chosen] + generator.integers(count[chosen])
        space = SearchSpace("known-height", home=(0.0, 0.0, float(spot[2])))
        trial = Trial(survey.take(location != number), here, rows, space)
        folds.append(trial.errors(range(50 * number, 50 * (number + 1))))
    return {name: np.concatenate([fold[name] for fold in folds]) for name in folds[0]}


def trolley(data: Path, anchors: int = 8) -> dict[str, Floats]:
    """Fitted on the first half of the drive, and judged on the second half's complete epochs."""
    survey = read_survey(data / "uwb-trolley" / "ranges.csv", None, Notes())
    epoch = np.cumsum(np.diff(survey.anchor, prepend=survey.anchor[0]) < 0)
    early = epoch <= epoch[-1] // 2
    complete = np.bincount(epoch)[epoch] == len(survey.anchors)
    late = survey.take(~early & complete)
    generator = np.random.default_rng(SEED)
    epochs = np.arange(len(late.range)).reshape(-1, len(survey.anchors))
    rows = generator.permuted(generator.permutation(np.tile(epochs, (4, 1))), axis=1)[:, :anchors]
    return Trial(survey.take(early), late, rows, SearchSpace("2d")).errors(range(100))


def measure() -> Iterator[Measurement]:
    if not is_at_hand():
        return
    for validate, anchors in ((ghent, 8), (ghent, 4), (trolley, 8), (trolley, 4)):
        errors = validate(DATA, anchors)
        for statistic, level in (("median", 0.5), ("95th percentile", 0.95)):
            values = {name: float(np.quantile(found, level)) for name, found in errors.items()}
            yield Measurement(
                f"uwb-{validate.__name__}, {anchors} anchors: {statistic} error against real",
                100 * abs(values[CALIBRATED] / values[REAL] - 1),
                "%",
                *(("at most", 20) if anchors == 8 else (None, None)),
                detail=", ".join(f"{name} {value:.3f} m" for name, value in values.items()),
            )
