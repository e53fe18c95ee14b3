"""Targets that stand, arrive, move and dwell on a field, sampled in chunks.

A simulator builds `Targets` once, calls `play` in `world`, and reads `chunks` in `observe`:

    for samples in movement.chunks(history):
        seen, trusted = yes_no_reports(history, samples.times, in_range(samples.positions))
        observation.add("seen_share", samples.weights @ seen.any(axis=1), samples.weights.sum())
"""

from sensorproof.sim.targets.models import TARGET_MODELS, SamplingOptions, TargetModel
from sensorproof.sim.targets.replay import ReplayRecorder
from sensorproof.sim.targets.reports import yes_no_reports
from sensorproof.sim.targets.runs import Runs
from sensorproof.sim.targets.samples import Samples
from sensorproof.sim.targets.targets import Movement, Targets

__all__ = [
    "TARGET_MODELS",
    "Movement",
    "ReplayRecorder",
    "Runs",
    "Samples",
    "SamplingOptions",
    "TargetModel",
    "Targets",
    "yes_no_reports",
]
