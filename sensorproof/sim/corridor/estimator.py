"""Trusted neighbours pair up and estimate travel time, which is scored against the vehicles'."""

from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.sim.corridor.traffic import Counts

_SLOWEST_READING = 0.1
"""Metres a second. Noise and faults cannot make a detector report less."""


class DetectorReadings(NamedTuple):
    """Both have shape (intervals, detectors)."""

    speeds: Floats
    usable: Bools


def link_errors(
    counts: Counts,
    columns: Ints,
    distances: Floats,
    readings: DetectorReadings,
    free_flow_speed: float,
) -> tuple[float, Floats]:
    """The paper's error: each interval's readings against that same interval's vehicles.

    `columns` and `distances` include the corridor's ends. Returns the squared error summed over
    links and intervals; and between each node and the next, the error per metre of the link that
    covered it, summed over intervals.
    """
    steps = np.zeros(len(columns))
    squared = _score_links(
        counts.travel_times, columns, distances, *readings, free_flow_speed, steps
    )
    return squared, np.maximum(steps.cumsum()[:-1], 0)


@kernel
def posted_times(
    distances: Floats, speeds: Floats, usable: Bools, free_flow_speed: float
) -> Floats:
    """The whole-corridor time that each round of reports gives. `distances` include the ends."""
    posted = np.zeros(len(speeds))
    for row in range(len(speeds)):
        place, previous_speed = distances[0], free_flow_speed
        for detector in range(speeds.shape[1]):
            if usable[row, detector]:
                speed = max(speeds[row, detector], _SLOWEST_READING)
                posted[row] += 2 * (distances[detector + 1] - place) / (speed + previous_speed)
                place, previous_speed = distances[detector + 1], speed
        posted[row] += 2 * (distances[-1] - place) / (free_flow_speed + previous_speed)
    return posted


def trip_errors(counts: Counts, posted: Floats) -> tuple[Floats, Floats]:
    """Vehicles, and their summed squared, signed and relative errors; then the sampled trips'
    absolute errors."""
    sums, misses = np.zeros(4), np.empty(counts.sampled_trips.shape)
    _score_trips(
        posted,
        counts.told,
        counts.trip_mean,
        counts.trip_variance,
        counts.sampled_trips,
        counts.sample_weights,
        sums,
        misses,
    )
    return sums, misses


@kernel
def _score_links(
    truth: Floats,
    columns: Ints,
    distances: Floats,
    readings: Floats,
    trusted: Bools,
    free_flow_speed: float,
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
            if length > 0:
                steps[previous] += abs(error) / length
                steps[node] -= abs(error) / length
            previous, previous_speed = node, speed
    return squared_error


@kernel
def _score_trips(
    posted: Floats,
    told: Floats,
    means: Floats,
    variances: Floats,
    sampled: Floats,
    weights: Floats,
    sums: Floats,
    misses: Floats,
) -> None:
    for row in range(len(posted)):
        error = posted[row] - means[row]
        sums[0] += told[row]
        sums[1] += told[row] * (error * error + variances[row])
        sums[2] += told[row] * error
        for sample in range(sampled.shape[1]):
            misses[row, sample] = abs(posted[row] - sampled[row, sample])
            if weights[row, sample]:
                sums[3] += weights[row, sample] * misses[row, sample] / sampled[row, sample]
