"""An extended Kalman filter on the raw readings, for each target.

The state is position and velocity, driven by white acceleration. A track starts from an
unambiguous fix. A reading beyond the gate is left out. With no readings the track coasts. It is
lost, and starts again from the next fix, when it has coasted too long, or when the readings have
contradicted it for a while.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats, Ints, kernel, kernel_part
from sensorproof.core.settings import PositiveDuration, Settings
from sensorproof.core.symmetric import Symmetric, Vector, solve_symmetric
from sensorproof.sim.trilateration import track_state as track
from sensorproof.sim.trilateration.estimator import FIX, Estimator, Fixes, Readings
from sensorproof.sim.trilateration.linearisation import (
    COLUMNS,
    MISFIT,
    SLOPE,
    WEIGHT,
    linearise,
    load_attempt,
    normal_equations,
    quadratic,
    remove_offset,
)
from sensorproof.sim.trilateration.measurement import MeasurementModel, Response

_PATIENCE = 0.25
"""Seconds for which readings may contradict a track."""
_LINEAR = 0.05
"""An update that moves further than this share of the way to the nearest anchor is linearised
again."""
_ALIVE, _SEEN, _UPDATED, _AGREED, _FIXED = range(5)
"""Whether a target has a track, and when it was last looked at, updated, borne out and fixed."""

_Form = tuple[float, bool, bool]
"""The model's period, whether it has a shared offset, and whether the height is estimated."""
_Tuning = tuple[float, float, float, float, float, int]


class KalmanKeys(Settings):
    """The tuning of `filter = "kalman"`."""

    acceleration: float | None = Field(None, gt=0)
    """By how much a target's velocity along an axis is expected to change in a second, as a
    standard deviation, in the study's lengths a second. Default 0.5 m/s."""
    speed: float | None = Field(None, gt=0)
    """The standard deviation of a new track's velocity along each axis. Default 1.5 m/s."""
    gate: float = Field(3.5, gt=0)
    """Standard deviations from the prediction beyond which a reading is left out."""
    coast: PositiveDuration = 5.0
    """How long a track lives without a reading."""
    lost_distance: float | None = Field(None, gt=0)
    """A track that is further off counts as lost, and the filter gives up one that it believes to
    be. Default three times the tolerance."""
    iterations: int = Field(5, ge=1, le=50)
    """The most times that a long update is linearised. 1 gives the plain extended filter."""


@dataclass(eq=False)
class _Tracks:
    """By target number."""

    mean: Floats = field(default_factory=lambda: np.zeros((0, 6)))
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 6, 6)))
    status: Floats = field(default_factory=lambda: np.zeros((0, 5)))

    def make_room(self, targets: int) -> None:
        if (short := targets - len(self.mean)) > 0:
            self.mean, self.covariance, self.status = (
                np.concatenate([kept, np.zeros((max(short, len(kept)), *kept.shape[1:]))])
                for kept in (self.mean, self.covariance, self.status)
            )


@dataclass(frozen=True, eq=False)
class KalmanFilter(Estimator):
    """In metres and seconds. See `KalmanKeys`."""

    model: MeasurementModel
    snapshot: Estimator
    """Gives the fixes from which tracks start, and the answer while there is no track."""
    acceleration: float = 0.5
    speed: float = 1.5
    gate: float = 3.5
    coast: float = 5.0
    lost_distance: float = 3.0
    iterations: int = 5
    tracks: _Tracks = field(default_factory=_Tracks, repr=False)

    def start(self) -> Estimator:
        return replace(self, snapshot=self.snapshot.start(), tracks=_Tracks())

    def locate(self, anchors: Floats, readings: Readings) -> Fixes:
        if readings.times is None or readings.targets is None:
            raise ValueError("a filter needs the time and the target of every attempt")
        fixes, model, tracks = self.snapshot.locate(anchors, readings), self.model, self.tracks
        tracks.make_room(int(readings.targets.max(initial=-1)) + 1)
        covariance = np.full((len(readings), 3, 3), np.nan)
        numbers = (self.acceleration**2, self.speed**2, self.gate**2, self.coast)
        _follow(
            model.compiled,
            self.space.placed(anchors),
            readings.starts,
            readings.anchor,
            *readings.columns(),
            np.ascontiguousarray(readings.times, np.float64),
            readings.targets,
            (model.period, model.shared_offset, self.dimensions == 3),
            (*map(float, numbers), float(self.lost_distance) ** 2, self.iterations),  # type: ignore[arg-type]
            tracks.mean,
            tracks.covariance,
            tracks.status,
            np.empty((len(anchors) * model.parts, COLUMNS)),
            fixes.position,
            fixes.outcome,
            covariance,
        )
        fixed = fixes.outcome == FIX
        rival = np.where(fixed[:, None], fixes.position, fixes.rival)
        return Fixes(fixes.position, fixes.outcome, rival, fixes.tied & ~fixed, covariance)


@kernel
def _follow(
    response: Response,
    anchors: Floats,
    starts: Ints,
    anchor: Ints,
    value: Floats,
    sd: Floats,
    times: Floats,
    targets: Ints,
    form: _Form,
    tuning: _Tuning,
    means: Floats,
    covariances: Floats,
    statuses: Floats,
    table: Floats,
    position: Floats,
    outcome: Ints,
    claimed: Floats,
) -> None:
    """`position` and `outcome` come as each instant's own, and leave as the track's."""
    agility, speed_variance, gate, coast, lost, iterations = tuning
    axes, gain = 2 + form[2], np.zeros((3, 3))
    for attempt in range(len(times)):
        target, now, fixed = targets[attempt], times[attempt], outcome[attempt] == FIX
        mean, covariance, status = means[target], covariances[target], statuses[target]
        first, end = starts[attempt], starts[attempt + 1]
        fix = (position[attempt, 0], position[attempt, 1], position[attempt, 2])
        if fixed:
            status[_FIXED] = now
        alive = status[_ALIVE] > 0 and status[_SEEN] <= now <= status[_UPDATED] + coast
        if alive:
            growth = track.predict(mean, covariance, now - status[_SEEN], agility, axes)
            alive = not (fixed and growth > lost)
        if alive:
            count = load_attempt(table, anchors, anchor, value, sd, first, end)
            linearise(response, table, count, (mean[0], mean[1], mean[2]), form[0])
            kept = _gate(table, count, track.position_covariance(covariance), form[1], gate)
            agreed = 2 * kept >= count
            if agreed and kept > form[1]:
                _update(response, table, count, form, iterations, mean, covariance, gain)
                status[_UPDATED] = now
            if agreed and fixed and kept < count and count > axes + form[1]:
                # Readings that all agree with one another are no outliers: the track is wrong.
                load_attempt(table, anchors, anchor, value, sd, first, end)
                misfit = _expand(response, table, count, fix, form)[0]
                agreed = misfit > 2 * (count - axes - form[1]) + 2
            if agreed:
                status[_AGREED] = now
            vague = covariance[0, 0] + covariance[1, 1] + covariance[2, 2] > lost
            alive = now - status[_AGREED] <= _PATIENCE
            alive = alive and not (vague and now - status[_FIXED] > coast)
        if fixed and not alive:
            count = load_attempt(table, anchors, anchor, value, sd, first, end)
            information = _expand(response, table, count, fix, form)[2]
            track.begin(mean, covariance, fix, information, speed_variance, axes)
            alive, status[_UPDATED], status[_AGREED] = True, now, now
        status[_ALIVE], status[_SEEN] = alive, now
        if alive:
            outcome[attempt] = FIX
            for row in range(3):
                position[attempt, row] = mean[row]
                for column in range(3):
                    claimed[attempt, row, column] = covariance[row, column]


@kernel_part
def _expand(
    response: Response, table: Floats, count: int, at: Vector, form: _Form
) -> tuple[float, Vector, Symmetric]:
    linearise(response, table, count, at, form[0])
    if form[1]:
        remove_offset(table, count, math.inf)
    return normal_equations(table, count, math.inf)


@kernel_part
def _gate(table: Floats, count: int, prior: Symmetric, shared_offset: bool, gate: float) -> int:
    """Give no weight to the readings beyond the gate, the worst first, and count the others."""
    for kept in range(count, 0, -1):
        of_offset = 1 / remove_offset(table, count, math.inf) if shared_offset else 0.0
        worst, highest = -1, gate
        for row in range(count):
            if table[row, WEIGHT] > 0:
                x, y, z = table[row, SLOPE], table[row, SLOPE + 1], table[row, SLOPE + 2]
                variance = quadratic(prior, x, y, z) + 1 / table[row, WEIGHT] - of_offset + 1e-18
                if table[row, MISFIT] ** 2 > highest * variance:
                    worst, highest = row, table[row, MISFIT] ** 2 / variance
        if worst < 0:
            return kept
        table[worst, WEIGHT] = 0.0
    return 0


@kernel_part
def _update(
    response: Response,
    table: Floats,
    count: int,
    form: _Form,
    iterations: int,
    mean: Floats,
    covariance: Floats,
    gain: Floats,
) -> None:
    """In information form, on a table that is linearised about the prediction."""
    axes, nearest = 2 + form[2], math.inf
    for row in range(count):
        x, y, z = mean[0] - table[row, 0], mean[1] - table[row, 1], mean[2] - table[row, 2]
        nearest = min(nearest, x * x + y * y + z * z)
    prior = track.inverse(track.position_covariance(covariance), axes)
    _, pull, information = normal_equations(table, count, math.inf)
    move, total = (0.0, 0.0, 0.0), prior
    for iteration in range(iterations):
        total, back = track.combined(prior, information, axes), track.times(prior, move)
        right = (pull[0] - back[0], pull[1] - back[1], (pull[2] - back[2]) * form[2])
        _, (x, y, z) = solve_symmetric(total, 0.0, right)
        move = (move[0] + x, move[1] + y, move[2] + z)
        if x * x + y * y + z * z < _LINEAR**2 * nearest or iteration == iterations - 1:
            break
        at = (mean[0] + move[0], mean[1] + move[1], mean[2] + move[2])
        _, pull, information = _expand(response, table, count, at, form)
    track.correct(mean, covariance, move, prior, track.inverse(total, axes), gain, axes)
