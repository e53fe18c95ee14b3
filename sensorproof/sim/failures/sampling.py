"""Draws a design's failures, forcing rare ones often enough to be measured.

A replication always plays the failures as they fall. Where they are rare it also plays draws in
which they are made likelier, and weights every draw by the balance heuristic of multiple
importance sampling (Veach and Guibas 1995): its true probability, over the sum of its probabilities
under all the ways of drawing. No weight exceeds 1, and the weights sum to 1 on average.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Bools, Ints
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.scenarios.sites import Sites
from sensorproof.sim.failures.base import Failures, Network
from sensorproof.sim.history import History

_FORCED_FAILURES = (1.0, 1.5, 2.0, 2.0, 3.0, 3.0, 4.0)
"""Each extra draw aims at this many failures, so that singles, pairs and triples all turn up."""
_LIKELIEST_FORCED = 0.6
_WORTHWHILE = 2.0
"""A draw is added only if it raises the expected number of failures by this factor."""


class FailureMix:
    """The failure models of one stress, acting together and independently of one another."""

    def __init__(self, sites: Sites, models: Sequence[Failures], force_rare: bool = True) -> None:
        self.sites, self.force_rare = sites, force_rare
        self.processes = [m for m in models if type(m).start is not Failures.start]
        causes = [cause for model in models for cause in model.causes if cause.probability > 0]
        seen: Counter[str] = Counter()
        names = []
        for cause in causes:
            names.append(f"{cause.name}\x1f{seen[cause.name]}")
            seen[cause.name] += 1
        self.keys = entity_keys(names)
        self.probabilities = np.array([cause.probability for cause in causes])
        rows = np.array([row for cause in causes for row in cause.sites], dtype=np.int64)
        starts = np.cumsum([0, *(len(cause.sites) for cause in causes)])
        self.reach = sparse.csc_array(
            (np.ones(len(rows)), rows, starts), shape=(len(sites), len(causes))
        ).tocsr()


class FailureSampler:
    """A `FailureMix` as it bears on one design."""

    def __init__(self, mix: FailureMix, site_rows: Ints) -> None:
        self._mix, self._sensors = mix, mix.sites.take(site_rows)
        reach = mix.reach[site_rows]
        relevant = np.unique(reach.indices)
        reach = reach[:, relevant]
        self._reach = reach.toarray() if len(relevant) * len(site_rows) < 10_000 else reach
        self._keys = mix.keys[relevant]
        natural = mix.probabilities[relevant]
        levels = [natural]
        for failures in _FORCED_FAILURES if mix.force_rare and len(natural) else ():
            forced = np.maximum(natural, min(failures / len(natural), _LIKELIEST_FORCED))
            if forced.sum() > _WORTHWHILE * natural.sum():
                levels.append(forced)
        self._levels = np.array(levels)
        intact = np.divide(
            1 - self._levels, 1 - natural, out=np.ones_like(self._levels), where=natural < 1
        )
        self._log_odds = np.log(self._levels / natural / intact).T
        self._log_intact = np.log(intact).sum(axis=1)

    def draw(self, streams: Streams) -> list[tuple[float, Bools]]:
        """Weighted sets of sensors that are down throughout. The unforced draw comes first."""
        broken = streams.uniforms("failures", self._keys, len(self._levels)) < self._levels
        # einsum, not BLAS: the last bit must not depend on a worker's thread count.
        log_ratios = np.einsum("dc,cl->dl", broken, self._log_odds) + self._log_intact
        weights = 1 / np.exp(np.minimum(log_ratios, 600)).sum(axis=1)
        distinct: dict[bytes, tuple[float, Bools]] = {}
        for weight, down in zip(weights.tolist(), (self._reach @ broken.T).T > 0, strict=True):
            earlier = distinct.get(key := down.tobytes(), (0.0,))[0]
            distinct[key] = (earlier + weight, down)
        return list(distinct.values())

    def history(self, streams: Streams, down: Bools, duration: float) -> History:
        processes = self._mix.processes
        if not processes:
            return History.constant(~down, duration)  # nothing happens in time
        warm_up = max(process.warm_up for process in processes)
        network = Network(self._sensors, duration, warm_up)
        network.take_down(np.flatnonzero(down).tolist())
        seen: Counter[type] = Counter()
        for process in processes:
            # Two models of one class would otherwise fail in step.
            twin = seen[type(process)]
            process.start(network, replace(streams, scope=streams.scope + "'" * twin))
            seen[type(process)] += 1
        return network.history()
