"""The model's link errors, and exact expectations over independent failures."""

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError
from sensorproof.scenarios.corridor.departures import Departures
from sensorproof.scenarios.corridor.model_traffic import ModelTraffic, running_sums
from sensorproof.scenarios.corridor.roadway import Roadway


def mean_squared_link_errors(roadway: Roadway, distances: Floats) -> Floats:
    """As in the paper, an interval's readings are set against that same interval's vehicles."""
    total, count = np.zeros((len(distances), len(distances))), 0
    for period in roadway.periods_of(roadway.design_days):
        for block in ModelTraffic(roadway, distances, period).blocks():
            sums, readings = running_sums(block.times - block.times[0, 0]), block.readings
            for node in range(len(distances) - 1):
                first, last = block.firsts[:, node], block.lasts[:, node]
                arrivals = (sums[last, node:] - sums[first, node:]) / (last - first)[:, None]
                lengths = distances[node:] - distances[node]
                estimates = 2 * lengths / (readings[:, node:] + readings[:, node, None])
                total[node, node:] += np.sum((estimates - arrivals + arrivals[:, :1]) ** 2, axis=0)
            count += len(readings)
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


def trip_error_moments(trips: Departures, distances: Floats, p_fail: Floats) -> tuple[float, float]:
    """Expected bias and RMSE of the posted time, over vehicles and failures."""
    links = link_probabilities(p_fail)
    works = np.concatenate(([1.0], 1 - p_fail, [1.0]))
    # [i, j]: the chance that i is the working node before j, given that j works.
    previous = np.divide(links, works, out=np.zeros_like(links), where=works > 0)
    mean, variance = np.zeros((2, *trips.speeds.shape))
    for node in range(1, len(distances)):
        lengths = distances[node] - distances[:node, None]
        through = mean[:node] + 2 * lengths / (trips.speeds[:node] + trips.speeds[node])
        mean[node] = previous[:node, node] @ through
        variance[node] = previous[:node, node] @ (variance[:node] + (through - mean[node]) ** 2)
    errors = mean[-1] - trips.trip_times
    squares = errors**2 + variance[-1] + trips.trip_variances
    return float(trips.weights @ errors), float(np.sqrt(trips.weights @ squares))
