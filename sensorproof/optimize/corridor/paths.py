"""A corridor as a NetworkX graph, and its paths in order of length."""

import functools
import heapq
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.corridor.bounds import IMPOSSIBLE, Expired, loose_tables
from sensorproof.optimize.corridor.chain import Chain, Picks

_MOST_WAITING = 2_000_000
"""Unfinished paths that may be held in memory."""


class UnfinishedError(Exception):
    """The paths stop before the last. The message completes "It stopped because ..."."""


def corridor_graph(chain: Chain, expired: Expired) -> Any:
    """A node for each site and each end, and an arc for each link that skips no required site."""
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"cost": cost}) for node, cost in enumerate(chain.cost.tolist()))
    for tail in range(chain.end):
        if expired():
            raise UnfinishedError("time ran out")
        heads = range(tail + 1, chain.reach[tail] + 1)
        errors = chain.errors[tail, heads].tolist()
        graph.add_weighted_edges_from(zip(itertools.repeat(tail), heads, errors), weight="error")
    return graph


def shortest_paths(chain: Chain, expired: Expired) -> Iterator[tuple[float, Picks]]:
    """Every design within the limits with its failure-free error, the least first.

    The chain must have no failures. This is an A* search over the graph's paths. NetworkX's own
    `shortest_simple_paths` knows no count or budget, and nearly all of its paths would break them.
    """
    graph = corridor_graph(chain, expired)
    tables = loose_tables(chain, chain.expected_error(chain.first_design()), expired)
    needed, committed = chain.still_required

    @functools.cache
    def arcs(tail: int) -> tuple[Ints, Floats]:
        heads = graph.adj[tail]
        return np.array(list(heads)), np.array([arc["error"] for arc in heads.values()])

    @functools.lru_cache(maxsize=10_000)
    def branches(node: int, used: int, spent: float) -> tuple[Floats, Ints]:
        """The arcs that may come next, by a bound on the error from here to the end."""
        heads, errors = arcs(node)
        here, paid = np.eye(1, node + 1, node), np.array([spent])
        estimates = errors
        for table in tables:
            estimates = np.maximum(estimates, table.onward(chain, node, used, paid, here)[0])
        fits = (used + 1 + needed[heads] <= chain.most) & (estimates < IMPOSSIBLE / 2)
        fits &= spent + chain.cost[heads] + committed[heads] <= chain.budget
        if heads[-1] == chain.end:
            fits[-1] = used >= chain.fewest
        ranked = np.flatnonzero(fits)[np.argsort(estimates[fits], kind="stable")]
        return estimates[ranked], heads[ranked]

    # Each entry stands for one branch of a partial path and, through it, for all later branches.
    waiting: list[tuple[float, int, Picks, float, int, float, int]] = []
    order = itertools.count(0, -1)

    def offer(path: Picks, error: float, used: int, spent: float, rank: int, floor: float) -> None:
        if rank < len(estimates := branches(path[-1], used, spent)[0]):
            estimate = error + float(estimates[rank])
            # Rounding must not break a tie, or tied paths would all be begun before one ended.
            estimate = floor if estimate <= floor * (1 + 1e-12) else estimate
            heapq.heappush(waiting, (estimate, next(order), path, error, used, spent, rank))

    priced = bool(np.isfinite(chain.budget))
    offer((0,), 0.0, 0, 0.0, 0, 0.0)
    while waiting:
        if expired():
            raise UnfinishedError("time ran out")
        if len(waiting) > _MOST_WAITING:
            raise UnfinishedError("its list of unfinished paths outgrew its memory")
        estimate, _, path, error, used, spent, rank = heapq.heappop(waiting)
        head = int(branches(path[-1], used, spent)[1][rank])
        link = graph.adj[path[-1]][head]["error"]
        offer(path, error, used, spent, rank + 1, estimate)
        if head == chain.end:
            yield error + link, path[1:]
        else:
            spent += priced * graph.nodes[head]["cost"]
            offer((*path, head), error + link, int(chain.next_count[used]), spent, 0, estimate)
