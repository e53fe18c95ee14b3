"""Holds one playing's fixes against the truth."""

from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Bools, Floats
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


def position_errors(estimates: Floats, truth: Floats, dimensions: int) -> Floats:
    misses = (estimates - truth)[:, :dimensions]
    errors = np.sqrt(np.einsum("ij,ij->i", misses, misses))
    return np.where(errors < _ROUNDING, 0.0, errors)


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

    def add(self, attempts: Attempts, bounds: Floats, dilution: Floats) -> None:
        """With the least mean squared error of each attempt, and its dilution of precision."""
        samples, fixes, observation = attempts.samples, attempts.fixes, self._observation
        errors = position_errors(fixes.position, attempts.positions, self._dimensions)
        fixed = fixes.outcome == FIX
        self._share("fix_share", samples, fixed, mapped=True)
        self._share("within_tolerance", samples, fixed & (errors <= self._tolerance), mapped=True)
        self._share("ambiguous_share", samples, fixes.outcome == AMBIGUOUS)
        self._share("no_fix_share", samples, fixes.outcome == NO_FIX)
        self._errors(attempts, errors)
        self._spells("outage", samples, fixed)

        of_fixes = replace(samples, lengths=samples.lengths * fixed)
        self._targets.record_by_place(observation, "fix_error", of_fixes, errors)
        dilution = np.minimum(dilution, _MOST_DILUTION)
        self._targets.record_by_place(observation, "dilution", of_fixes, dilution)
        if self._lost_distance:
            assert fixes.covariance is not None
            on_track = fixed & (errors <= self._lost_distance)
            self._share("on_track_share", samples, on_track, mapped=True)
            self._spells("recovery", samples, on_track)
            squares, counted = np.einsum("ijj->i", fixes.covariance), fixed
        else:
            squares, counted = bounds, fixed & np.isfinite(bounds)
        weights = samples.weights * counted
        series = "claimed_error" if self._lost_distance else "cramer_rao"
        observation.add(series, weights @ np.where(counted, squares, 0.0), weights.sum())
        observation.add("rms_error", weights @ errors**2, weights.sum())

    def finish(self) -> None:
        for series, runs in self._runs.items():
            runs.finish().outages.record(self._observation, series)

    def _share(self, series: str, samples: Samples, happened: Bools, mapped: bool = False) -> None:
        self._observation.add(series, (samples.weights * happened).sum(), samples.weights.sum())
        if mapped:
            self._targets.record_by_place(self._observation, series, samples, happened)

    def _spells(self, series: str, samples: Samples, served: Bools) -> None:
        self._runs[series].add(samples, served).outages.record(self._observation, series)

    def _errors(self, attempts: Attempts, errors: Floats) -> None:
        """A receiver picks either of two equally good solutions, so each counts for half."""
        samples, fixes, counted = attempts.samples, attempts.fixes, [errors]
        if fixes.tied.any():
            rivals = position_errors(fixes.rival, attempts.positions, self._dimensions)
            counted.append(np.where(fixes.tied, rivals, errors))
            samples = replace(samples, weights=samples.weights / 2, lengths=samples.lengths / 2)
        for values in counted:
            self._targets.record_samples(self._observation, "error", samples, values)
            self._targets.record_by_place(self._observation, "error", samples, values)
            strict = np.where(fixes.outcome == NO_FIX, np.inf, values)
            self._targets.record_samples(self._observation, STRICT_ERROR, samples, strict)
