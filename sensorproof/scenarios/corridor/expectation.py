"""The model's link errors, and exact expectations over independent failures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError
from sensorproof.scenarios.corridor.roadway import Roadway


@dataclass(frozen=True, eq=False)
class _Interval:
    readings: Floats
    """Mean spot speed at each node; free flow at the two ends."""
    travel_times: Floats
    """[i, j]: the mean time to node j of the vehicles that pass node i in this interval."""
    trips: Floats
    """End-to-end times of the vehicles that enter in this interval."""


def _design_intervals(roadway: Roadway, distances: Floats) -> Iterator[_Interval]:
    route, length = roadway.route(distances), roadway.interval
    nodes = np.arange(len(distances))
    for period in roadway.periods_of(roadway.design_days):
        span = route.intervals(period)
        slots = np.arange(round(len(span) * length / roadway.headway)) + 0.5
        times, speeds = route.drive(period, span.start * length + slots * roadway.headway)
        if not len(times):
            continue
        passed_in = np.floor(times / length)
        time_sums, speed_sums = (
            np.vstack([np.zeros(len(nodes)), values.cumsum(axis=0)]) for values in (times, speeds)
        )
        # Nobody overtakes, so an interval's vehicles are a run. An empty one takes the next run.
        scored = np.arange(passed_in[-1, 0] + 1)
        firsts = np.column_stack([np.searchsorted(column, scored) for column in passed_in.T])
        lasts = np.column_stack(
            [np.searchsorted(c, c[f], "right") for c, f in zip(passed_in.T, firsts.T, strict=True)]
        )
        for first, last in zip(firsts, lasts, strict=True):
            count = last - first
            readings = (speed_sums[last, nodes] - speed_sums[first, nodes]) / count
            readings[[0, -1]] = roadway.free_flow_speed
            arrivals = (time_sums[last] - time_sums[first]) / count[:, None]
            entering = times[first[0] : last[0]]
            yield _Interval(
                readings, arrivals - arrivals.diagonal()[:, None], entering[:, -1] - entering[:, 0]
            )


def _estimates(distances: Floats, readings: Floats) -> Floats:
    return (distances - distances[:, None]) / ((readings + readings[:, None]) / 2)


def mean_squared_link_errors(roadway: Roadway, distances: Floats) -> Floats:
    total, count = np.zeros((len(distances), len(distances))), 0
    for interval in _design_intervals(roadway, distances):
        total += (_estimates(distances, interval.readings) - interval.travel_times) ** 2
        count += 1
    if not count:
        raise InputError(
            "no vehicle gets through the corridor before the speeds end",
            place="scenario.speeds",
            remedy="Give a longer stretch of time, or check position_unit and speed_unit. Times "
            "that are plain numbers count as seconds, unless headed as in 'time (min)'",
        )
    errors = np.triu(total / count, 1)
    return np.where(errors < 1e-12, 0.0, errors)  # under a microsecond is rounding


def link_probabilities(p_fail: Floats) -> Floats:
    """[i, j]: the chance that nodes i and j work and none between them does; ends included."""
    down = np.concatenate(([0.0], p_fail, [0.0]))
    between = np.zeros((len(down), len(down)))
    for node in range(len(down) - 1):
        between[node, node + 1 :] = np.cumprod(np.concatenate(([1.0], down[node + 1 : -1])))
    return np.asarray(between * np.outer(1 - down, 1 - down))


def trip_error_moments(roadway: Roadway, distances: Floats, p_fail: Floats) -> tuple[float, float]:
    """Expected bias and RMSE of the whole-corridor estimate, over vehicles and failures."""
    links = link_probabilities(p_fail)
    works = np.concatenate(([1.0], 1 - p_fail, [1.0]))
    # [i, j]: the chance that i is the working node before j, given that j works.
    previous = np.divide(links, works, out=np.zeros_like(links), where=works > 0)
    error = squared_error = vehicles = 0.0
    for interval in _design_intervals(roadway, distances):
        estimates = _estimates(distances, interval.readings)
        mean, variance = np.zeros((2, len(distances)))
        for node in range(1, len(distances)):
            through = mean + estimates[:, node]
            mean[node] = previous[:, node] @ through
            variance[node] = previous[:, node] @ (variance + (through - mean[node]) ** 2)
        error += np.sum(mean[-1] - interval.trips)
        squared_error += np.sum(variance[-1] + (mean[-1] - interval.trips) ** 2)
        vehicles += len(interval.trips)
    return float(error / vehicles), float(np.sqrt(squared_error / vehicles))
