"""Plays failure models on bare sites."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import Sites
from sensorproof.sim.failures.sampling import FailureMix, FailureSampler
from sensorproof.study.reading.validation import choose
from sensorproof.study.registry import FAILURE_MODELS

HOUR, DAY = 3600.0, 86400.0


@dataclass
class Bare:
    sites: Sites
    frame: Frame


def bare(p_fail, coordinates=None, unit="m"):
    """Sites s0, s1, ..., by default a metre apart on a line."""
    count = len(p_fail)
    places = np.arange(count) if coordinates is None else coordinates
    places = np.array(places, dtype=float).reshape(count, -1)
    ids = tuple(f"s{row}" for row in range(count))
    return Bare(Sites(ids, places, np.ones(count), np.array(p_fail, dtype=float)), Frame(unit))


def prepare(scenario, notes=None, **keys):
    return choose(FAILURE_MODELS, keys, "failures", Path()).prepare(scenario, notes or Notes())


def play(scenario, *models, duration=1.0, replications=600, rows=None, force=False):
    """Weighted histories. Unless forced, one for each replication."""
    rows = np.arange(len(scenario.sites)) if rows is None else np.array(rows)
    sampler = FailureSampler(FailureMix(scenario.sites, models, force), rows)
    played = []
    for replication in range(replications):
        streams = Streams(3, replication)
        for weight, state in sampler.draw(streams, duration):
            played.append((weight, sampler.history(streams, state, duration)))
    return played if force else [history for _, history in played]


def time_shares(histories, of):
    """For each history, the time average of an array with a row for each span."""
    return np.array([history.lengths @ of(history) / history.duration for history in histories])


def shares_down(histories):
    return time_shares(histories, lambda history: ~history.working)


def assert_mean(samples, truth):
    """Within four standard errors, which must themselves be small enough to mean something."""
    samples = np.asarray(samples, dtype=float)
    error = samples.std(axis=0) / np.sqrt(len(samples))
    assert np.all(np.abs(samples.mean(axis=0) - truth) <= 4 * error + 1e-12), samples.mean(axis=0)
    assert np.all(error <= 0.15 * np.max(np.abs(truth)))


def chance_all_work(causes, rows):
    return np.prod([1 - cause.probability for cause in causes if set(cause.sites) & set(rows)])


def marginals(causes, count):
    return np.array([1 - chance_all_work(causes, [row]) for row in range(count)])


def states(chances):
    """Every set of broken things, with its probability."""
    chances = np.array(chances)
    for broken in itertools.product([False, True], repeat=len(chances)):
        yield np.array(broken), np.where(broken, chances, 1 - chances).prod()


def lengths_down(history, sensor):
    changes = np.diff(~history.working[:, sensor], prepend=False, append=False)
    return np.diff(np.append(history.starts, history.duration)[changes].reshape(-1, 2)).ravel()
