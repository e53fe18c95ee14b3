"""Films one replication of each stress, for the report."""

import numpy as np

from sensorproof.analysis.results import Replay
from sensorproof.core.arrays import Floats
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.experiment import Experiment
from sensorproof.sim.history import History
from sensorproof.sim.simulator import World
from sensorproof.study.stresses import Stress
from sensorproof.study.study import Study

_FRAMES = 120
_FILMED_STRESSES = 4
_REPLICATIONS_TRIED = 8


def record_replays(study: Study, design: Design) -> list[Replay]:
    """Under the stresses in which most moves."""
    liveliest = sorted(
        study.stresses,
        key=lambda s: (not s.experiment.failures.processes, s.plan.conditions.targets is None),
    )
    films = (_film(stress, design, study) for stress in liveliest[:_FILMED_STRESSES])
    return [film for film in films if film]


def _eventful(
    experiment: Experiment, placement: Placement, replications: int
) -> tuple[int, World, History]:
    """The first replication in which a sensor fails, if an early one does. None is forced."""
    sampler = experiment.sampler(placement)
    for streams, world in experiment.worlds(range(min(replications, _REPLICATIONS_TRIED))):
        history = sampler.history(
            streams, sampler.draw(streams, world.duration)[0][1], world.duration
        )
        if history.faults or history.mean_down or not experiment.failures_are_random:
            break
    return streams.replication, world, history


def _film(stress: Stress, design: Design, study: Study) -> Replay | None:
    simulator, placement = stress.experiment.simulator, study.scenario.placement(design.sensors)
    number, world, history = _eventful(stress.experiment, placement, study.simulation.replications)
    footage = simulator.film(world, placement, history, _FRAMES)
    if footage is None or not len(footage.times):
        return None
    return Replay(
        design=design.name,
        stress=stress.name,
        replication=number,
        times=footage.times.round(2).tolist(),
        states=_states(history, footage.times),
        truth=_tracks(footage.truth),
        estimate=None if footage.estimate is None else _tracks(footage.estimate),
        served=(footage.served > 0).tolist(),
    )


def _states(history: History, times: Floats) -> list[str]:
    spans = history.span_at(times)
    letters = np.where(history.working[spans], "w", np.where(history.trusted[spans], "f", "d"))
    for fault in history.faults:
        letters[fault.active(times) & history.trusted[spans, fault.sensor], fault.sensor] = "f"
    return ["".join(frame) for frame in letters]


def _tracks(positions: Floats) -> list[list[list[float] | None]]:
    return [
        [place.round(2).tolist() if np.isfinite(place).all() else None for place in frame]
        for frame in positions
    ]
