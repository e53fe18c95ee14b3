"""Samples where a stress puts its targets and how it fails sites, on streams of its own."""

from dataclasses import replace

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.streams import Streams
from sensorproof.optimize.predictors.samples import SiteFailures, TargetPositions
from sensorproof.scenarios.field import FieldScenario
from sensorproof.sim.experiment import Experiment
from sensorproof.sim.failures.sampling import FailureSampler
from sensorproof.sim.targets import Targets

SCOPE = "prediction"

_LOOKS_PER_ROW = 25
_MOST_WORLDS = 400
_CELL_FITTING_STEPS = 6
_LASTING_STATES = 2048
_HISTORIES, _STATES_PER_HISTORY = 192, 8
_PROBING_HISTORIES = 48


def point_positions(scenario: FieldScenario) -> TargetPositions:
    points, count = scenario.points, len(scenario.points)
    weights = points.demand / points.demand.sum()
    return TargetPositions(points.coordinates, weights, np.arange(count), np.ones(count), count)


def roaming_positions(targets: Targets, seed: int, rows: int) -> TargetPositions:
    """About `rows` positions. Each stands for the looks in one cell of a fine grid."""
    looks: list[tuple[Floats, Ints]] = []
    seen = 0
    for world in range(_MOST_WORLDS):
        for samples in targets.sample(Streams(seed, world, SCOPE), None):
            looks.append((samples.positions, samples.places))
            seen += len(samples)
            if seen > 4 * _LOOKS_PER_ROW * rows:
                break
        if seen >= _LOOKS_PER_ROW * rows:
            break
    count = len(targets.places.ids)
    if not looks:  # targets too rare to be met: they are taken to be anywhere
        looks.append((targets.places.coordinates, np.arange(count)))
    positions, places = map(np.concatenate, zip(*looks, strict=True))
    offsets = positions - positions.min(axis=0)
    side = max(offsets.max(), 1e-6) / rows**0.5
    for _ in range(_CELL_FITTING_STEPS):
        cells = places
        for along in (offsets / side).astype(np.int64).T:
            cells = cells * (along.max() + 1) + along
        _, first, sizes = np.unique(cells, return_index=True, return_counts=True)
        if 0.85 * rows < len(first) < 1.15 * rows:
            break
        side *= max(len(first) / rows, 0.25) ** 0.5
    places = places[first]
    within_place = sizes / np.bincount(places, sizes)[places]
    return TargetPositions(positions[first], sizes / sizes.sum(), places, within_place, count)


def site_failures(experiment: Experiment, sites: Ints, usual_count: int) -> SiteFailures:
    """Of designs of about `usual_count` among these `sites`. The others never fail here."""
    mix, random = experiment.failures, Streams(experiment.seed, 0, SCOPE).generator("failures")
    if not mix.processes:
        with np.errstate(divide="ignore"):
            p_fail = -np.expm1(mix.reach @ np.log1p(-mix.probabilities))
        if np.bincount(mix.reach.indices).max(initial=0) <= 1:
            return SiteFailures(p_fail)
        return SiteFailures(p_fail, (mix.reach @ _strikes(mix.probabilities, random)).T > 0)

    duration = experiment.simulator.world(Streams(experiment.seed, 0, SCOPE)).duration
    states = np.zeros((_HISTORIES * _STATES_PER_HISTORY, len(mix.sites)), np.bool_)
    states[:, sites] = _played_states(experiment, sites, duration, _HISTORIES)
    together = SiteFailures(states.mean(axis=0), states)
    if usual_count >= len(sites):
        return together
    # Repair crews and relays treat a full network quite unlike a real design.
    usual = np.sort(random.choice(sites, usual_count, replace=False))
    alone = _played_states(experiment, usual, duration, _PROBING_HISTORIES).mean()
    among_all = states[: _PROBING_HISTORIES * _STATES_PER_HISTORY, usual].mean()
    if among_all > 1.5 * alone + 0.01:
        return SiteFailures(together.p_fail * alone / among_all)
    return together


def _strikes(chances: Floats, random: np.random.Generator) -> Bools:
    """Shape (causes, states). Each cause strikes in very nearly its chance's share of them."""
    evenly = (np.arange(_LASTING_STATES) + random.random((len(chances), 1))) / _LASTING_STATES
    return np.asarray(random.permuted(evenly < chances[:, None], axis=1))


def _played_states(experiment: Experiment, sites: Ints, duration: float, count: int) -> Bools:
    sampler, states = FailureSampler(experiment.failures, sites), []
    first = Streams(experiment.seed, 0, SCOPE)
    for number in range(count):
        streams = replace(first, replication=number)
        history = sampler.history(streams, sampler.draw(streams, duration)[0][1], duration)
        starts, sound = history.sound_spans()
        # Times follow from the history's number alone, so that two networks compare in pairs.
        shares = (np.arange(_STATES_PER_HISTORY) + (number * 0.618) % 1) / _STATES_PER_HISTORY
        states.append(~sound[np.searchsorted(starts, shares * duration, side="right") - 1])
    return np.concatenate(states)
