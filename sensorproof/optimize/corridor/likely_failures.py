"""The expected error over only some failure scenarios: the shortcuts of the paper's 4.2.4."""

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.optimize.corridor.chain import Chain, Picks

MOST_SCENARIOS = 2**15
"""Sets of failed detectors that are listed for one design."""


def likely_error(chain: Chain, picks: Picks, max_failures: int | None, likelihood: float) -> float:
    """The mean error of the likeliest scenarios, taken until their chances reach `likelihood`.

    Scenarios with more than `max_failures` are left out. Where none remains, all are used.
    """
    room = 256
    while True:
        chances, errors = _likeliest(chain, picks, max_failures, room)
        if len(chances) < room or chances.sum() >= likelihood or room == MOST_SCENARIOS:
            break
        room = min(8 * room, MOST_SCENARIOS)
    if not len(chances):
        return chain.expected_error(picks)
    order = np.argsort(-chances, kind="stable")
    used = order[: np.searchsorted(np.cumsum(chances[order]), likelihood * (1 - 1e-12)) + 1]
    return float(np.average(errors[used], weights=chances[used]))


def _likeliest(
    chain: Chain, picks: Picks, max_failures: int | None, room: int
) -> tuple[Floats, Floats]:
    """The chance and the error of up to `room` scenarios, grown one detector at a time."""
    most = len(picks) if max_failures is None else max_failures
    chance, error = np.ones(1), np.zeros(1)
    last, failures = np.zeros(1, np.int64), np.zeros(1, np.int64)
    for node in picks:
        p = chain.p_fail[node]
        chance = np.concatenate([chance * (1 - p), chance * p])
        error = np.concatenate([error + chain.errors[last, node], error])
        last = np.concatenate([np.full(len(last), node), last])
        failures = np.concatenate([failures, failures + 1])
        kept = np.flatnonzero((chance > 0) & (failures <= most))
        if len(kept) > room:
            kept = kept[np.argpartition(-chance[kept], room)[:room]]
        chance, error, last, failures = chance[kept], error[kept], last[kept], failures[kept]
    return chance, error + chain.errors[last, -1]
