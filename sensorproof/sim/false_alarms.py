"""Alarms without cause, and the votes that they win."""

from typing import Any

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.streams import Streams
from sensorproof.sim.history import History

FALSE_ALARM_METRICS = (
    Metric(
        "false_alarm_share", "share of time that a point is in false alarm", "%", "lower", "share"
    ),
    Metric("false_trip_share", "share of time with a false alarm anywhere", "%", "lower", "share"),
)
_MOMENTS = 500


def observe_false_alarms(
    observation: Observation,
    streams: Streams,
    history: History,
    sites: list[str],
    reach: Any,
    *,
    chance: float,
    votes: Ints,
    demand: Floats,
) -> None:
    """At moments without a target, each sound sensor is in alarm by `chance`, and one that a
    fault pins to yes always is. `reach`, points by sensors, is above 0 where a sensor has a vote.
    """
    times = (np.arange(_MOMENTS) + 0.5) * history.duration / _MOMENTS
    alarms = history.working[history.span_at(times)]
    working = alarms.copy()
    for sensor, site in enumerate(sites):
        alarms[:, sensor] &= streams.generator("false alarms", site).random(_MOMENTS) < chance
    for fault in history.faults:
        active = fault.active(times) & working[:, fault.sensor]
        alarms[active, fault.sensor] = fault.high
    voters = sparse.csr_array(reach > 0, dtype=np.int32)
    counts = (voters @ sparse.csr_array(alarms.T, dtype=np.int32)).tocoo()
    won = (counts.data >= votes[counts.row]) & (votes[counts.row] > 0)
    observation.add("false_alarm_share", demand[counts.row[won]].sum() / demand.sum(), _MOMENTS)
    observation.add("false_trip_share", len(np.unique(counts.col[won])), _MOMENTS)
