"""What is known when a driver enters the corridor, and how long the trip then takes."""

from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.scenarios.corridor.model_traffic import ModelTraffic
from sensorproof.scenarios.corridor.roadway import Roadway


@dataclass(frozen=True, eq=False)
class Departures:
    """Each is a group of vehicles that enter while the same reports are the latest.

    Vehicles that enter before a period's first report has arrived are told nothing, and are left
    out. Where that is all of them, there are no departures.
    """

    speeds: Floats
    """Shape (nodes, departures): what each node's latest report shows; free flow at the ends."""
    trip_times: Floats
    """The group's mean time from end to end."""
    trip_variances: Floats
    """Within the group. It adds to the squared error of whatever time is posted."""
    weights: Floats
    """The group's share of all vehicles."""


def departures(
    roadway: Roadway, distances: Floats, days: tuple[str, ...], delay: float, per_report: int = 1
) -> Departures:
    """The model's vehicles on `days`, in `per_report` groups for each round of reports."""
    parts: list[tuple[Floats, ...]] = [(np.zeros((len(distances), 0)), *np.zeros((3, 0)))]
    for period in roadway.periods_of(days):
        traffic = ModelTraffic(roadway, distances, period)
        rounds = (traffic.entries - (roadway.interval + delay)) / roadway.interval
        if not (told := rounds >= 0).any():
            continue
        slots, group, counts = np.unique(
            (rounds[told] * per_report).astype(np.int64), return_inverse=True, return_counts=True
        )
        trips = roadway.own_times(traffic.entries, traffic.exits - traffic.entries)[told]
        means = np.bincount(group, trips) / counts
        variances = np.bincount(group, (trips - means[group]) ** 2) / counts
        parts.append(
            (_reports(traffic)[slots // per_report].T, means, variances, counts.astype(np.float64))
        )
    speeds, means, variances, weights = (np.hstack(part) for part in zip(*parts, strict=True))
    return Departures(speeds, means, variances, weights / max(weights.sum(), 1))


def _reports(traffic: ModelTraffic) -> Floats:
    """Shape (intervals, nodes). Where nobody passed, the report before stands."""
    blocks = [(block.readings, block.empty) for block in traffic.blocks()]
    readings, empty = (np.vstack(part) for part in zip(*blocks, strict=True))
    latest = np.maximum.accumulate(np.where(empty, 0, np.arange(len(empty))[:, None]))
    return np.take_along_axis(readings, latest, axis=0)
