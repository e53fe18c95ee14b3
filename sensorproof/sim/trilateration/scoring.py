"""Holds one playing's fixes against the truth."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.core.metrics import Observation
from sensorproof.sim.targets import Runs, Samples, Targets
from sensorproof.sim.trilateration.estimator import AMBIGUOUS, FIX, NO_FIX, Fixes, Readings
from sensorproof.sim.trilateration.links import Links
from sensorproof.sim.trilateration.metrics import STRICT_ERROR
from sensorproof.sim.trilateration.reach import Heard

_ROUNDING = 1e-6
"""Metres. A smaller error is the arithmetic's, and counts as none."""
_MOST_DILUTION = 100.0
"""A higher one counts as this, or a few attempts would swamp the mean of a place."""
_ALL, _WITHIN, _ON_TRACK, _ERROR, _BOUND, _BOUNDED, _COLUMNS = range(3, 10)
"""The columns of the sums, after one for each outcome."""


@dataclass(frozen=True, eq=False)
class Attempts:
    """One chunk of samples, from the truth to the estimate."""

    samples: Samples
    heard: Heard
    links: Links
    readings: Readings
    fixes: Fixes

    @property
    def positions(self) -> Floats:
        """The true ones, shape (samples, 3)."""
        return self.links.positions


@kernel
def position_errors(estimates: Floats, truth: Floats, dimensions: int) -> Floats:
    errors = np.empty(len(truth))
    for row in range(len(truth)):
        square = 0.0
        for axis in range(dimensions):
            square += (estimates[row, axis] - truth[row, axis]) ** 2
        errors[row] = math.sqrt(square) if square > _ROUNDING**2 else 0.0
    return errors


class Scoring:
    """Give `add` each chunk in order, then call `finish`. `lost_distance` is for a filter."""

    def __init__(
        self,
        observation: Observation,
        targets: Targets,
        dimensions: int,
        tolerance: float,
        lost_distance: float | None,
    ) -> None:
        self._observation, self._targets, self._dimensions = observation, targets, dimensions
        self._tolerance, self._lost_distance = tolerance, lost_distance
        self._runs = {"outage": Runs()} | ({"recovery": Runs()} if lost_distance else {})
        self._sums, self._by_place = (
            np.zeros(_COLUMNS),
            np.zeros((len(targets.places.ids), _COLUMNS)),
        )

    def add(self, attempts: Attempts, bounds: Floats, dilution: Floats) -> None:
        """With the least mean squared error of each attempt, and its dilution of precision."""
        samples, fixes = attempts.samples, attempts.fixes
        errors = position_errors(fixes.position, attempts.positions, self._dimensions)
        fixed = fixes.outcome == FIX
        self._errors(attempts, errors)
        self._spells("outage", samples, fixed)
        if self._lost_distance:
            assert fixes.covariance is not None
            self._spells("recovery", samples, fixed & (errors <= self._lost_distance))
            bounds = np.einsum("ijj->i", fixes.covariance)
        _sum_up(
            fixes.outcome,
            errors,
            bounds,
            dilution,
            (self._tolerance, self._lost_distance or 0.0),
            samples.weights,
            samples.places,
            samples.lengths,
            self._sums,
            self._by_place,
        )

    def finish(self) -> None:
        observation, tracked = self._observation, bool(self._lost_distance)
        for series, runs in self._runs.items():
            runs.finish().outages.record(observation, series)
        sums, by_place = self._sums.tolist(), self._by_place.T / self._targets.look_length
        shares = {"fix_share": FIX, "within_tolerance": _WITHIN}
        shares |= {"on_track_share": _ON_TRACK} if tracked else {}
        for series, column in shares.items():
            observation.add(series, sums[column], sums[_ALL])
            observation.add_by_place(series, by_place[column], by_place[_ALL])
        observation.add("ambiguous_share", sums[AMBIGUOUS], sums[_ALL])
        observation.add("no_fix_share", sums[NO_FIX], sums[_ALL])
        observation.add("rms_error", sums[_ERROR], sums[_BOUNDED])
        observation.add("claimed_error" if tracked else "cramer_rao", sums[_BOUND], sums[_BOUNDED])
        observation.add_by_place("fix_error", by_place[_ERROR], by_place[FIX])
        observation.add_by_place("dilution", by_place[_BOUND], by_place[FIX])

    def _spells(self, series: str, samples: Samples, served: Bools) -> None:
        ended = self._runs[series].add(samples, served).outages
        if len(ended.seconds):
            ended.record(self._observation, series)

    def _errors(self, attempts: Attempts, errors: Floats) -> None:
        """A receiver picks either of two equally good solutions, so each counts for half."""
        samples, fixes, counted = attempts.samples, attempts.fixes, [errors]
        if fixes.tied.any():
            rivals = position_errors(fixes.rival, attempts.positions, self._dimensions)
            counted.append(np.where(fixes.tied, rivals, errors))
            samples = replace(samples, weights=samples.weights / 2, lengths=samples.lengths / 2)
        lost = fixes.outcome == NO_FIX
        for values in counted:
            self._targets.record_samples(self._observation, "error", samples, values)
            self._targets.record_by_place(self._observation, "error", samples, values)
            strict = np.where(lost, np.inf, values) if lost.any() else values
            self._targets.record_samples(self._observation, STRICT_ERROR, samples, strict)


@kernel
def _sum_up(
    outcome: Ints,
    errors: Floats,
    bounds: Floats,
    dilution: Floats,
    limits: tuple[float, float],
    weights: Floats,
    places: Ints,
    lengths: Floats,
    sums: Floats,
    by_place: Floats,
) -> None:
    """Overall by weight, with squared errors and bounds; by place and time, with errors and
    dilutions."""
    for row in range(len(outcome)):
        place, weight, length, error = places[row], weights[row], lengths[row], errors[row]
        good = outcome[row] == FIX
        for column, counts in (
            (_ALL, True),
            (outcome[row], True),
            (_WITHIN, good and error <= limits[0]),
            (_ON_TRACK, good and error <= limits[1]),
        ):
            sums[column] += weight * counts
            by_place[place, column] += length * counts
        if good:
            by_place[place, _ERROR] += length * error
            by_place[place, _BOUND] += length * min(dilution[row], _MOST_DILUTION)
        if good and bounds[row] < math.inf:
            sums[_BOUNDED] += weight
            sums[_ERROR] += weight * error * error
            sums[_BOUND] += weight * bounds[row]
