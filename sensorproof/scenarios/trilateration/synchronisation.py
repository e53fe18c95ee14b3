"""How anchors that time arrivals come by a common clock: over the air, from a master."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.settings import Names, Settings
from sensorproof.scenarios.field import Floor

UNSYNCHRONISED = -1


class WirelessSync(Settings):
    """An anchor counts only while working anchors relay a master's clock to it, each in sight of
    the next."""

    masters: Names = ()
    """The sites of the masters, which share one clock by wire. Every optimized design has them. By
    default the largest group of working anchors that reach one another elects one."""
    range: float | None = Field(None, gt=0)
    """The longest hop. By default the scenario's `max_range`."""
    max_hops: int | None = Field(None, ge=1)
    """The most hops from a master; 1 allows no relays. By default any number."""


@dataclass(frozen=True)
class Synchronisation:
    """The rule by which anchors share a clock."""

    masters: tuple[int, ...] = ()
    """Rows of the sites. With none, a master is elected."""
    range: float = math.inf
    max_hops: int | None = None
    through_walls: bool = False

    def links(self, anchors: Floats, floor: Floor | None) -> Bools:
        """Which of these positions can pass the clock to which, shape (anchors, anchors)."""
        from scipy.spatial.distance import cdist

        linked: Bools = cdist(anchors, anchors) <= self.range * (1 + 1e-12)
        if floor and not self.through_walls and len(anchors):
            blocked = floor.blocked(anchors, anchors)
            linked &= ~(blocked | blocked.T)
        np.fill_diagonal(linked, False)
        return linked


@dataclass(frozen=True, eq=False)
class ClockTree:
    """An item for each anchor."""

    hops: Ints
    """From its master, or `UNSYNCHRONISED`."""
    source: Ints
    """The anchor whose clock it follows, or -1."""


class SyncNetwork:
    """The anchors of one design, and the links over which they can pass the clock."""

    def __init__(
        self, rule: Synchronisation, sites: Floats, rows: Ints, floor: Floor | None
    ) -> None:
        import networkx as nx

        self._rule, self._linked = rule, rule.links(sites[rows], floor)
        self._masters = np.flatnonzero(np.isin(rows, rule.masters))
        self._graph: Any = nx.empty_graph(len(rows) + 1)
        self._graph.add_edges_from(np.argwhere(np.triu(self._linked)).tolist())

    def tree(self, working: Bools) -> ClockTree:
        """Each working anchor follows a path with the fewest hops. An elected master is the one in
        its group with the most links."""
        if self._rule.masters:
            return self._grow(self._masters[working[self._masters]].tolist(), working)
        best, left = self._grow([], working), working.copy()
        for master in np.argsort(-(self._linked & working).sum(axis=1), kind="stable").tolist():
            if left[master] and left.sum() > (best.hops >= 0).sum():
                tree = self._grow([master], working)
                left &= tree.hops < 0
                best = max(best, tree, key=lambda grown: (grown.hops >= 0).sum())
        return best

    def _grow(self, masters: list[int], working: Bools) -> ClockTree:
        import networkx as nx

        up, root, limit = working.tolist(), len(working), self._rule.max_hops
        hops, source = [UNSYNCHRONISED] * (root + 1), [-1] * (root + 1)

        def followers(anchor: int) -> Iterator[int]:
            return iter(masters) if anchor == root else filter(up.__getitem__, self._graph[anchor])

        for giver, taker in nx.generic_bfs_edges(self._graph, root, followers, limit and limit + 1):
            hops[taker], source[taker] = hops[giver] + 1, -1 if giver == root else giver
        return ClockTree(np.array(hops[:root], np.int64), np.array(source[:root], np.int64))
