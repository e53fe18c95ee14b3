"""A ground truth that agrees with measured trips, where detectors do not.

Loops average over passing vehicles, which favours the fast ones, and agencies smooth their speeds
over time. So they read too fast in queues, and show a queue late. With u the reading `lag` seconds
later, and F the readings' 85th percentile, traffic is taken to move at

    factor * u * min(u / F, 1) ** exponent.

The three are fitted by least squares to the logarithms of the travel times, by driving each trip
through that field. What is left over is the scatter of single trips.
"""

from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.speeds.field import SLOWEST, Period
from sensorproof.scenarios.corridor.roadway import Roadway
from sensorproof.scenarios.corridor.trips import Trips

FEWEST_TRIPS = 10
_MOST_TRIPS = 4000
_SCALES = np.array([0.2, 0.5, 600.0])
"""Of the log factor, the exponent and the lag. A change by this much weighs as one trip that is
off by 10%, which settles only what the trips leave open."""
_BOUNDS = ([-0.7, -0.6, -900.0], [0.7, 2.0, 1200.0])


@dataclass(frozen=True)
class Correction:
    free_flow: float
    factor: float
    exponent: float
    lag: float
    scatter: float = 0.0
    """The standard deviation of a trip's log travel time around the field's."""

    def of(self, period: Period) -> Period:
        rows = np.clip(
            np.arange(len(period.speeds)) + self.lag / period.step, 0, len(period.speeds) - 1
        )
        before, share = rows.astype(np.int64), rows[:, None] % 1
        later = (1 - share) * period.speeds[before] + share * period.speeds[
            np.ceil(rows).astype(np.int64)
        ]
        speeds = self.factor * later * np.minimum(later / self.free_flow, 1) ** self.exponent
        return replace(period, speeds=np.maximum(speeds, SLOWEST), detected=period.speeds)

    def apply(self, roadway: Roadway) -> Roadway:
        periods = tuple(map(self.of, roadway.periods))
        return replace(roadway, periods=periods, scatter=self.scatter, truth="corrected")


def driven_times(
    roadway: Roadway, length: float, trips: Trips, by: Correction | None = None
) -> Floats:
    """How long the trips take through the field."""
    route, times = roadway.route(np.array([0.0, length])), np.empty(len(trips))
    for index, rows in trips.by_period():
        period = by.of(roadway.periods[index]) if by else roadway.periods[index]
        times[rows] = np.diff(route.drive(route.prolonged(period), trips.entries[rows])[0])[:, 0]
    return times


def fit_correction(roadway: Roadway, length: float, trips: Trips) -> Correction:
    from scipy.optimize import least_squares

    free_flow = float(np.percentile(np.concatenate([p.speeds for p in roadway.periods]), 85))
    trips = trips.take(np.arange(0, len(trips), -(-len(trips) // _MOST_TRIPS)))

    def correction(scaled: Floats) -> Correction:
        log_factor, exponent, lag = (scaled * _SCALES).tolist()
        return Correction(free_flow, float(np.exp(log_factor)), exponent, lag)

    def misfits(scaled: Floats) -> Floats:
        driven = driven_times(roadway, length, trips, correction(scaled))
        return np.append(np.log(trips.travel_times / driven), 0.1 * scaled)

    fits = (
        least_squares(misfits, [0, 0, lag], bounds=tuple(_BOUNDS / _SCALES), ftol=1e-5, max_nfev=30)
        for lag in (0.01, 0.75)
    )
    best = min(fits, key=lambda fit: fit.cost)
    scatter = np.sqrt(np.sum(best.fun[:-3] ** 2) / (len(trips) - 3))
    return replace(correction(best.x), scatter=float(scatter))


def corrected(roadway: Roadway, length: float, trips: Trips, label: str, notes: Notes) -> Roadway:
    if (detours := trips.detours).any():
        notes.warn(
            f"{label}: {detours.sum():,} trips took far longer than those around them, as if they "
            "stopped on the way. They do not count in the correction."
        )
    if len(trips := trips.take(~detours)) < FEWEST_TRIPS:
        raise InputError(
            f"{len(trips)} trips are too few to correct the speeds",
            file=label,
            remedy=f"Give at least {FEWEST_TRIPS}, from queues and from free flow",
        )
    fit = fit_correction(roadway, length, trips)
    before, after = (driven_times(roadway, length, trips, by) for by in (None, fit))
    misses = (float(np.sqrt(np.mean((own - trips.travel_times) ** 2))) for own in (before, after))
    notes.tell(
        f"The true speeds are corrected by {len(trips):,} trips: traffic moves at {fit.factor:.0%} "
        f"of the reading in free flow, and {fit.factor * 0.25**fit.exponent:.0%} at a quarter of "
        f"that speed; readings {'lag' if fit.lag > 0 else 'lead'} by {abs(fit.lag):.0f} s; single "
        f"trips scatter by {fit.scatter:.0%}. The speeds missed those trips by "
        + "{:.3g} s (RMS), and now by {:.3g} s.".format(*misses)
    )
    if not 0.8 < fit.factor < 1.25:
        notes.warn(
            f"{label}: even in free flow the trips take {1 / fit.factor:.0%} of the time that the "
            "speeds give. Check that they are timed from the scenario's `start` to its `end`."
        )
    route = roadway.route(np.array([0.0, length]))
    slowest = max(float(route.standing_times(period).max()) for period in roadway.periods)
    if slowest > 1.5 * before.max():
        notes.warn(
            f"{label}: the trips miss the slowest traffic, so the correction is a guess there. "
            "Add trips from the peak."
        )
    return replace(fit.apply(roadway), fitted_trips=tuple(trips.keys.tolist()))
