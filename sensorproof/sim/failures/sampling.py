"""Draws a design's failures, forcing rare ones often enough to be measured.

A replication always plays the failures as they fall. Where they are rare it also plays draws in
which they are made likelier, and weights every draw by the balance heuristic of multiple
importance sampling (Veach and Guibas 1995): its true probability, over the sum of its probabilities
under all the ways of drawing. No weight exceeds 1, and the weights sum to 1 on average.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.scenarios.sites import Sites
from sensorproof.sim.failures.base import Failures, Network, TimedFailures
from sensorproof.sim.history import History

_FORCED_FAILURES = (1.0, 1.5, 2.0, 2.0, 3.0, 3.0, 4.0)
"""Each extra draw aims at this many failures, so that singles, pairs and triples all turn up."""
_LIKELIEST_FORCED = 0.6
_WORTHWHILE = 2.0
"""A draw is added only if it raises the expected number of failures by this factor."""
_LASTING = -1
_REMEMBERED_DURATIONS = 32


class FailureMix:
    """The failure models of one stress, acting together and independently of one another."""

    def __init__(self, sites: Sites, models: Sequence[Failures], force_rare: bool = True) -> None:
        self.sites, self.force_rare = sites, force_rare
        self.processes = [
            m for m in models if isinstance(m, TimedFailures) or type(m).start is not Failures.start
        ]
        causes, names, origins = [], [], []
        seen: Counter[str] = Counter()
        for model in models:
            owner = self.processes.index(model) if isinstance(model, TimedFailures) else _LASTING
            for place, cause in enumerate(model.causes):
                if cause.probability > 0:
                    causes.append(cause)
                    names.append(f"{cause.name}\x1f{seen[cause.name]}")
                    origins.append((owner, place))
                    seen[cause.name] += 1
        self.keys = entity_keys(names)
        self.probabilities = np.array([cause.probability for cause in causes])
        self.owners, self.places = np.array(origins, dtype=np.int64).reshape(-1, 2).T
        """For each cause, the process that plays it out, and its place among that one's causes."""
        rows = np.array([row for cause in causes for row in cause.sites], dtype=np.int64)
        starts = np.cumsum([0, *(len(cause.sites) for cause in causes)])
        self.reach = sparse.csc_array(
            (np.ones(len(rows)), rows, starts), shape=(len(sites), len(causes))
        ).tocsr()


@dataclass(frozen=True, eq=False)
class _Proposals:
    """The chances of the causes in each way of drawing, the natural one first."""

    levels: Floats
    log_odds: Floats
    log_intact: Floats

    @classmethod
    def of(cls, natural: Floats, force_rare: bool) -> "_Proposals":
        natural = np.maximum(natural, 1e-200)
        ways = [natural]
        for failures in _FORCED_FAILURES if force_rare and len(natural) else ():
            forced = np.maximum(natural, min(failures / len(natural), _LIKELIEST_FORCED))
            if forced.sum() > _WORTHWHILE * natural.sum():
                ways.append(forced)
        levels = np.array(ways)
        intact = np.divide(1 - levels, 1 - natural, out=np.ones_like(levels), where=natural < 1)
        return cls(levels, np.log(levels / natural / intact).T, np.log(intact).sum(axis=1))


class FailureSampler:
    """A `FailureMix` as it bears on one design."""

    def __init__(self, mix: FailureMix, site_rows: Ints) -> None:
        self._mix, self._sensors = mix, mix.sites.take(site_rows)
        reach = mix.reach[site_rows]
        relevant = np.unique(reach.indices)
        lasts = mix.owners[relevant] == _LASTING
        self._lasting, self._unfolding = relevant[lasts], relevant[~lasts]
        self._keys = mix.keys[np.concatenate((self._lasting, self._unfolding))]
        held = reach[:, self._lasting]
        self._reach = held.toarray() if len(self._lasting) * len(site_rows) < 10_000 else held
        self._unfolding_reach = reach[:, self._unfolding].tocsc() if not lasts.all() else None
        self._ways: dict[float | None, _Proposals] = {}

    def draw(self, streams: Streams, duration: float | None = None) -> list[tuple[float, Bools]]:
        """Weighted states for `history`. The unforced draw comes first.

        A state says which sensors are down throughout. Given the `duration`, it goes on to say
        which causes of `TimedFailures` models strike, so that those are forced too.
        """
        ways, lasting = self._ways_for(duration), len(self._lasting)
        keys = self._keys[: ways.levels.shape[1]]
        broken = streams.uniforms("failures", keys, len(ways.levels)) < ways.levels
        # einsum, not BLAS: the last bit must not depend on a worker's thread count.
        log_ratios = np.einsum("dc,cl->dl", broken, ways.log_odds) + ways.log_intact
        weights = 1 / np.exp(np.minimum(log_ratios, 600)).sum(axis=1)
        states = (self._reach @ broken[:, :lasting].T).T > 0
        if len(keys) > lasting:
            states = np.hstack((states, broken[:, lasting:]))
        distinct: dict[bytes, tuple[float, Bools]] = {}
        for weight, state in zip(weights.tolist(), states, strict=True):
            earlier = distinct.get(key := state.tobytes(), (0.0,))[0]
            distinct[key] = (earlier + weight, state)
        return list(distinct.values())

    def history(self, streams: Streams, down: Bools, duration: float) -> History:
        """Play a state out. Causes on which it is silent strike as they fall."""
        processes, count = self._mix.processes, len(self._sensors)
        if not processes:
            return History.constant(~down, duration)  # nothing happens in time
        strikes = down[count:]
        if len(strikes) < len(self._unfolding):
            strikes = self.draw(streams, duration)[0][1][count:]
        struck = self._struck(strikes)
        if not struck and all(isinstance(process, TimedFailures) for process in processes):
            return History.constant(~down[:count], duration)
        warm_up = max(process.warm_up for process in processes)
        network = Network(self._sensors, duration, warm_up)
        network.take_down(np.flatnonzero(down[:count]).tolist())
        seen: Counter[type] = Counter()
        for owner, process in enumerate(processes):
            # Two models of one class would otherwise fail in step.
            own = replace(streams, scope=streams.scope + "'" * seen[type(process)])
            seen[type(process)] += 1
            if isinstance(process, TimedFailures):
                process.unfold(network, own, struck.get(owner, ()))
            else:
                process.start(network, own)
        return network.history()

    def _struck(self, strikes: Bools) -> dict[int, list[tuple[int, list[int]]]]:
        struck: dict[int, list[tuple[int, list[int]]]] = {}
        if (reach := self._unfolding_reach) is not None:
            for column in np.flatnonzero(strikes).tolist():
                cause = self._unfolding[column]
                sensors = reach.indices[reach.indptr[column] : reach.indptr[column + 1]].tolist()
                own = struck.setdefault(int(self._mix.owners[cause]), [])
                own.append((int(self._mix.places[cause]), sensors))
        return struck

    def _ways_for(self, duration: float | None) -> _Proposals:
        mix, duration = self._mix, duration if len(self._unfolding) else None
        if duration not in self._ways:
            natural = [mix.probabilities[self._lasting]]
            for owner, process in enumerate(mix.processes):
                if duration is not None and isinstance(process, TimedFailures):
                    own = self._unfolding[mix.owners[self._unfolding] == owner]
                    natural.append(process.chances(duration)[mix.places[own]])
            if len(self._ways) >= _REMEMBERED_DURATIONS:
                self._ways.clear()
            self._ways[duration] = _Proposals.of(np.concatenate(natural), mix.force_rare)
        return self._ways[duration]
