"""Films one replication of each stress, for the report."""

from collections.abc import Sequence

import numpy as np

from sensorproof.analysis.results import Recommendation, Replay
from sensorproof.core.arrays import Floats
from sensorproof.core.streams import Streams
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.history import History
from sensorproof.study.stresses import Stress
from sensorproof.study.study import Study

_FRAMES = 120
_FILMED_STRESSES = 4
_REPLICATIONS_TRIED = 20


def record_replays(
    study: Study, designs: Sequence[Design], recommendation: Recommendation | None
) -> list[Replay]:
    """Of the recommended design, under the stresses in which most moves."""
    design = next((d for d in designs if recommendation and d.name == recommendation.design), None)
    if design is None:
        return []
    liveliest = sorted(
        study.stresses,
        key=lambda s: (not s.experiment.failures.processes, s.plan.conditions.targets is None),
    )
    films = (_film(stress, design, study) for stress in liveliest[:_FILMED_STRESSES])
    return [film for film in films if film]


def _eventful(stress: Stress, placement: Placement, replications: int) -> Streams:
    """The first replication in which a sensor is down from the start, if an early one is."""
    experiment = stress.experiment
    sampler = experiment.sampler(placement)
    tried = [Streams(experiment.seed, n) for n in range(min(replications, _REPLICATIONS_TRIED))]
    return next((streams for streams in tried if sampler.draw(streams)[0][1].any()), tried[0])


def _film(stress: Stress, design: Design, study: Study) -> Replay | None:
    simulator, placement = stress.experiment.simulator, study.scenario.placement(design.sensors)
    streams = _eventful(stress, placement, study.simulation.replications)
    world, sampler = simulator.world(streams), stress.experiment.sampler(placement)
    history = sampler.history(streams, sampler.draw(streams)[0][1], world.duration)
    footage = simulator.film(world, placement, history, _FRAMES)
    if footage is None or not len(footage.times):
        return None
    return Replay(
        design=design.name,
        stress=stress.name,
        replication=streams.replication,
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
