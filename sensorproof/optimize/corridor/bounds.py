"""Lower bounds on the error still to come after a partial design.

Let A[k, i] be the expected error from a working node i to the end, when k is the next detector and
l the one after it. Node k either works and takes i's place, or fails and leaves i in place:

    A[k, i] = (1 - p_k) (E[i, k] + A[l, k]) + p_k A[l, i].

A real design has one l, whatever fails. A planner who could see failures and choose l to suit can
only do better, and that planner's problem is a dynamic programme. The *loose* table chooses l
knowing both i and whether k works; the *tight* one knows only i. They are the QMDP and fast
informed bounds of partially observable decision processes. Both count every link, however many
failures it spans, and are exact when nothing fails.

The count indexes a table where that fits in memory. Otherwise it is priced, as the budget always
is, by a Lagrange multiplier. Several tables at different prices then bound a partial design.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.optimize.corridor.chain import Chain

IMPOSSIBLE = 1e200
"""Stands for infinity, and gives 0 when multiplied by a probability of 0."""

_TABLE_CELLS = 20_000_000
"""Numbers in all tables together, at 8 bytes each."""
_PRICE_FACTORS = (0.8, 1.25, 0.55, 1.8, 0.3, 3.5)
"""Multiples of the best prices that get a table too, as far as memory allows."""
_PRICE_STEPS = 14
"""Of the golden-section search for one price."""
_NEGLIGIBLE = 1e-13
"""A node that is the last to work with less than this chance is left out of a bound."""
_MEMORY_NODES = 100
"""A tight table looks back at least this many nodes for the last one working."""
_MEMORY_DETECTORS = 5
"""It also looks back over this many average gaps between detectors."""

Expired = Callable[[], bool]


@dataclass(frozen=True, eq=False)
class BoundTable:
    values: Floats
    """A[k, i] plus the prices paid from k on; shape (detectors before k, or 1, nodes, nodes)."""
    count_price: float
    cost_price: float

    def onward(
        self, chain: Chain, node: int, used: int, spent: Floats, last_working: Floats
    ) -> Floats:
        """For each distribution of the last working node, and each next node within reach."""
        block = self.values[min(used, len(self.values) - 1), node + 1 : chain.reach[node] + 1]
        # Values are not negative, so leaving out unlikely nodes keeps the bound valid.
        likely = slice(int((last_working > _NEGLIGIBLE).any(axis=0).argmax()), node + 1)
        onward = last_working[:, likely] @ block[:, likely].T
        onward -= self.count_price * (chain.most - used)
        if self.cost_price:
            onward -= self.cost_price * (chain.budget - spent)
        return np.asarray(onward)

    def bound(self, chain: Chain) -> float:
        """On every design."""
        return float(self.onward(chain, 0, 0, np.zeros(1), np.ones((1, 1))).min())


def _counts(chain: Chain) -> int:
    counts = len(chain.next_count)
    return counts if counts * len(chain.sites) ** 2 <= _TABLE_CELLS else 1


def loose_table(chain: Chain, count_price: float = 0.0, cost_price: float = 0.0) -> BoundTable:
    table = BoundTable(np.zeros((_counts(chain), *chain.errors.shape)), count_price, cost_price)
    tighten(chain, table, expired=lambda: True)
    return table


def tighten(chain: Chain, table: BoundTable, expired: Expired) -> None:
    """Fill the table from the end: with tight values until time is up, and loose ones after."""
    values, size = table.values, len(chain.sites)
    exact_count = len(values) == len(chain.next_count)
    following = chain.next_count if exact_count else np.zeros(1, np.int64)
    # A last working node further back than this is too unlikely to repay the work.
    memory = max(_MEMORY_NODES, _MEMORY_DETECTORS * size // (chain.most + 1))
    values[:, -1] = chain.errors[:, -1]
    values[: chain.fewest * exact_count, -1] = IMPOSSIBLE
    # The least over the nodes that may come next. The extra row is for a count of -1.
    least = np.vstack([values[:, -1], np.full(size, IMPOSSIBLE)])
    for node in range(size - 2, 0, -1):
        p, after = chain.p_fail[node], least[following, : node + 1]
        here = (1 - p) * after[:, node:] + p * after[:, :node]
        if 0 < p < 1 and not expired():
            first = max(0, node - memory)
            for count in np.flatnonzero(after[:node, node] < IMPOSSIBLE / 2):
                block = values[following[count], node + 1 : chain.reach[node] + 1]
                here[count, first:] = _least_mixture(
                    (1 - p) * block[:, node], p, block[:, first:node], after[count, first:node]
                )
        here += (1 - p) * chain.errors[:node, node]
        here += table.count_price + table.cost_price * chain.cost[node]
        values[:, node, :node] = here
        least[:-1, :node] = here if chain.required[node] else np.minimum(least[:-1, :node], here)


def _least_mixture(works: Floats, p: float, fails: Floats, least_fails: Floats) -> Floats:
    """The column minima of `works[:, None] + p * fails`, skipping rows that cannot hold one."""
    best = works.argmin()
    rows = works <= works[best] + p * np.max(fails[best] - least_fails)
    return np.asarray((works[rows, None] + p * fails[rows]).min(axis=0))


def loose_tables(chain: Chain, scale: float, expired: Expired) -> list[BoundTable]:
    """The table with the best prices first. `scale` is the error of some feasible design."""
    counts = _counts(chain)
    priced = np.array([counts == 1 and chain.most < chain.end - 1, np.isfinite(chain.budget)])
    best = loose_table(chain)
    cheapest = max(chain.cost[chain.cost > 0].min(initial=np.inf), 1e-4 * chain.budget)
    dearest = np.array([scale, scale / cheapest])
    for resource in np.tile(np.flatnonzero(priced), priced.sum()):
        best = _best_price(chain, best, resource, dearest[resource], expired)
    tables = [best]
    if best.count_price or best.cost_price:
        for factor in _PRICE_FACTORS[: max(0, _TABLE_CELLS // best.values.size - 1)]:
            if not expired():
                tables.append(
                    loose_table(chain, best.count_price * factor, best.cost_price * factor)
                )
    return tables


def _best_price(
    chain: Chain, best: BoundTable, resource: int, most: float, expired: Expired
) -> BoundTable:
    """Golden-section search on the logarithm of one price, in which the bound has one peak."""

    def bound_at(exponent: float) -> float:
        nonlocal best
        prices = [best.count_price, best.cost_price]
        prices[resource] = most * 10**exponent
        table = loose_table(chain, *prices)
        best = max(best, table, key=lambda one: one.bound(chain))
        return table.bound(chain)

    low, high, inner = -8.0, 0.0, -3.0
    if expired():
        return best
    peak = bound_at(inner)
    for _ in range(_PRICE_STEPS):
        if expired():
            break
        far = low if inner - low > high - inner else high
        probe = inner + 0.382 * (far - inner)
        if (value := bound_at(probe)) > peak:
            inner, probe, peak = probe, inner, value
        low, high = (probe, high) if probe < inner else (low, probe)
    return best
