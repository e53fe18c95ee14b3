"""Trusted neighbours pair up and estimate travel time, which is scored against the vehicles'."""

from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.sim.corridor.traffic import Counts
from sensorproof.sim.history import History

_SLOWEST_READING = 0.1
"""Metres a second. Noise and faults cannot make a detector report less."""


class Estimates(NamedTuple):
    posted: Floats
    """The whole-corridor travel time in each interval."""
    squared_error: float
    """Summed over links and intervals."""
    error_per_metre: Floats
    """Between each node and the next: that of the link that covered it, summed over intervals."""


def estimate_travel_times(
    counts: Counts,
    columns: Ints,
    distances: Floats,
    readings: Floats,
    history: History,
    free_flow_speed: float,
) -> Estimates:
    """Play the estimator through every interval.

    `columns` and `distances` include the corridor's ends; `readings` are the detectors' alone.
    """
    posted, steps = np.zeros(len(readings)), np.zeros(len(columns))
    trusted = history.trusted.take(history.span_at(counts.times), axis=0)
    squared_error = _pair_up(
        counts.travel_times, columns, distances, readings, trusted, free_flow_speed, posted, steps
    )
    return Estimates(posted, squared_error, np.maximum(steps.cumsum()[:-1], 0))


def trip_errors(counts: Counts, posted: Floats) -> tuple[Floats, Floats, Floats]:
    """Vehicles, and their summed squared, signed and relative errors; then the sampled trips'
    absolute errors, and how many vehicles each stands for."""
    sums, (misses, weights) = np.zeros(4), np.empty((2, *counts.sampled_trips.shape))
    _score_trips(
        posted,
        counts.vehicles,
        counts.travel_times,
        counts.trip_variance,
        counts.sampled_trips,
        sums,
        misses,
        weights,
    )
    return sums, misses, weights


@kernel
def _pair_up(
    truth: Floats,
    columns: Ints,
    distances: Floats,
    readings: Floats,
    trusted: Bools,
    free_flow_speed: float,
    posted: Floats,
    steps: Floats,
) -> float:
    squared_error, end = 0.0, len(columns) - 1
    for interval in range(len(readings)):
        previous, previous_speed = 0, free_flow_speed
        for node in range(1, end + 1):
            if node == end:
                speed = free_flow_speed
            elif trusted[interval, node - 1]:
                speed = max(readings[interval, node - 1], _SLOWEST_READING)
            else:
                continue
            length = distances[node] - distances[previous]
            estimate = 2 * length / (speed + previous_speed)
            error = estimate - truth[interval, columns[previous], columns[node]]
            squared_error += error * error
            posted[interval] += estimate
            if length > 0:
                steps[previous] += abs(error) / length
                steps[node] -= abs(error) / length
            previous, previous_speed = node, speed
    return squared_error


@kernel
def _score_trips(
    posted: Floats,
    vehicles: Floats,
    travel_times: Floats,
    variance: Floats,
    sampled: Floats,
    sums: Floats,
    misses: Floats,
    weights: Floats,
) -> None:
    for interval in range(len(posted)):
        entering = vehicles[interval, 0]
        error = posted[interval] - travel_times[interval, 0, -1]
        sums[0] += entering
        sums[1] += entering * (error * error + variance[interval])
        sums[2] += entering * error
        for sample in range(sampled.shape[1]):
            trip = sampled[interval, sample]
            misses[interval, sample] = abs(posted[interval] - trip)
            weights[interval, sample] = entering / sampled.shape[1]
            sums[3] += weights[interval, sample] * misses[interval, sample] / trip
