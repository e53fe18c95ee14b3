"""One pass along the corridor that extends every promising partial design, node by node.

A partial design matters to its future only through the distribution of its last working node. It
is dropped when its bound reaches the best design known, or when another does as well whatever
follows. If more remain than the pass has room for, the worst go, and their bound is the pass's.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.optimize.corridor.bounds import BoundTable, Expired
from sensorproof.optimize.corridor.chain import Chain, Picks
from sensorproof.optimize.precision import SEARCH_GAP

_POOL_CELLS = 16_000_000
"""Partial designs times nodes that may be held in memory."""
_CHUNK = 1000
"""Partial designs tested for dominance between two looks at the clock."""


@dataclass
class BestPicks:
    picks: Picks
    error: float

    @property
    def cutoff(self) -> float:
        """What a bound must stay below for a partial design to be worth extending."""
        return self.error * (1 - SEARCH_GAP)


class _Designs(NamedTuple):
    """Partial designs, a row each."""

    lines: Floats
    """At a picked node, the chance that it is the last to work. Beyond the last of them, a bound
    on every design in which that node comes next."""
    picked: Bools
    error: Floats
    """Expected on the links that end at a picked node."""
    spent: Floats
    used: Ints

    @classmethod
    def blank(cls, rows: int, nodes: int) -> "_Designs":
        lines, picked = np.zeros((rows, nodes)), np.zeros((rows, nodes), np.bool_)
        return cls(lines, picked, np.zeros(rows), np.zeros(rows), np.zeros(rows, np.int64))

    def take(self, rows: Ints) -> "_Designs":
        lines, picked, error, spent, used = self
        return _Designs(lines[rows], picked[rows], error[rows], spent[rows], used[rows])


def widest(chain: Chain) -> int:
    return _POOL_CELLS // len(chain.sites) // 8


class BeamSearch:
    """Improves `best`, with at most `width` new partial designs at each node."""

    def __init__(
        self, chain: Chain, tables: list[BoundTable], best: BestPicks, width: int, dominance: bool
    ) -> None:
        self.chain, self.tables, self.best = chain, tables, best
        self.width, self.dominance = width, dominance
        nodes = len(chain.sites)
        self.pool = _Designs.blank(min(40 * width, _POOL_CELLS // nodes), nodes)
        self.size = 0
        self.lost = np.inf
        """The least bound of the partial designs for which there was no room."""

    def run(self, expired: Expired) -> float:
        """Returns a bound on every design."""
        start = _Designs.blank(1, len(self.chain.sites))
        start.lines[0, 0], start.picked[0, 0] = 1.0, True
        self._admit(start, 0, expired)
        for node in range(1, self.chain.end):
            ahead = self.pool.lines[: self.size, node:]
            if expired():
                return min(self.lost, self.best.error, float(ahead.min(initial=np.inf)))
            if self.size + self.width > len(self.pool.lines):
                rows = self._promising(ahead.min(axis=1), len(self.pool.lines) // 2)
                self.size = 0
                self._store(self.pool.take(rows))
            room = self.width * (4 if self.dominance else 1)
            if len(rows := self._promising(self.pool.lines[: self.size, node], room)):
                self._admit(self._extended(rows, node), node, expired)
        return min(self.lost, self.best.error)

    def _promising(self, bounds: Floats, room: int) -> Ints:
        """The rows below the cutoff that there is room for, best first."""
        rows = np.flatnonzero(bounds < self.best.cutoff)
        rows = rows[np.argsort(bounds[rows], kind="stable")]
        if len(rows) > room:
            self.lost = min(self.lost, float(bounds[rows[room]]))
        return rows[:room]

    def _store(self, designs: _Designs) -> None:
        rows = slice(self.size, self.size + len(designs.lines))
        for column, values in zip(self.pool, designs, strict=True):
            column[rows] = values
        self.size = rows.stop

    def _extended(self, rows: Ints, node: int) -> _Designs:
        chain, p = self.chain, self.chain.p_fail[node]
        lines, picked, error, spent, used = self.pool.take(rows)
        lines[~picked] = 0.0
        error += (1 - p) * (lines[:, :node] @ chain.errors[:node, node])
        lines *= p
        lines[:, node], picked[:, node] = 1 - p, True
        return _Designs(lines, picked, error, spent + chain.cost[node], chain.next_count[used])

    def _admit(self, designs: _Designs, node: int, expired: Expired) -> None:
        """Try each design that ends at `node` as it stands, and pool those worth extending."""
        chain, best = self.chain, self.best
        if chain.reach[node] == chain.end:
            total = designs.error + designs.lines @ chain.errors[:, -1]
            total[designs.used < chain.fewest] = np.inf
            if total[winner := total.argmin()] < best.cutoff:
                best.picks = tuple(np.flatnonzero(designs.picked[winner])[1:].tolist())
                best.error = float(total[winner])
        bounds = designs.lines[:, node + 1 :] = self._bounds(designs, node)
        if self.dominance:
            designs = designs.take(self._promising(bounds.min(axis=1), len(bounds)))
            bounds = designs.lines[:, node + 1 :] = self._undominated(designs, node, expired)
        self._store(designs.take(self._promising(bounds.min(axis=1), self.width)))

    def _bounds(self, designs: _Designs, node: int) -> Floats:
        """For each design and each later node, a bound on the designs in which it comes next."""
        chain = self.chain
        bounds = np.full((len(designs.lines), chain.end - node), np.inf)
        ahead = slice(node + 1, chain.reach[node] + 1)
        needed, committed = chain.still_required
        for used in np.unique(designs.used[chain.next_count[designs.used] >= 0]).tolist():
            rows = np.flatnonzero(designs.used == used)
            last_working, spent = designs.lines[rows, : node + 1], designs.spent[rows, None]
            onward = np.max(
                [table.onward(chain, node, used, spent, last_working) for table in self.tables],
                axis=0,
                initial=0.0,
            )
            onward[spent + (chain.cost + committed)[ahead] > chain.budget] = np.inf
            onward[:, used + 1 + needed[ahead] > chain.most] = np.inf
            bounds[rows, : onward.shape[1]] = designs.error[rows, None] + onward
        bounds[:, -1] = np.inf
        return bounds

    def _undominated(self, designs: _Designs, node: int, expired: Expired) -> Floats:
        """The designs' bounds, made infinite where an earlier design does as well."""
        # Imported here, so that easy cases load no compiler.
        from sensorproof.optimize.corridor.dominance import strike_dominated

        chain = self.chain
        bounds = designs.lines[:, node + 1 :].copy()
        bounds[bounds >= self.best.cutoff] = np.inf
        arrival = designs.lines[:, : node + 1] @ chain.errors[: node + 1, node + 1 :]
        arrival += designs.error[:, None]
        spent = designs.spent * np.isfinite(chain.budget)
        limits = designs.used, spent, chain.fewest
        rivals, known = np.empty(len(bounds), np.int64), 0
        for first in range(0, len(bounds), _CHUNK):
            if not expired():
                rows = first, min(first + _CHUNK, len(bounds))
                p_fail = chain.p_fail[node + 1 :]
                known = strike_dominated(arrival, p_fail, limits, rows, rivals, known, bounds)
        return bounds
