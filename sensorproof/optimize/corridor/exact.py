"""The least expected link error, with a proof.

Sweeps along the corridor (`sweep`) grow ever wider until one has room for every partial design
that its bounds (`bounds`) and dominance (`dominance`) cannot rule out. Each gives a design and a
valid bound, so the search can stop at any time. HiGHS is no alternative: the corridor's MILP
(`failure_free`) cannot state failures.
"""

import numpy as np

from sensorproof.optimize.corridor.bounds import Expired, loose_tables, tighten
from sensorproof.optimize.corridor.chain import Chain, Picks
from sensorproof.optimize.corridor.sweep import BeamSearch, BestPicks, widest
from sensorproof.optimize.method import GRACE_SECONDS, Method, Search, Solution
from sensorproof.scenarios.corridor.scenario import Corridor

_FIRST_WIDTH = 4
"""Partial designs kept at each node in the first sweep. Each later sweep keeps four times more."""
_PLAIN_WIDTH = 64
"""Up to this width, testing for dominance costs more than it saves."""
_COARSE_NODES = 120
"""In the sample from which a long corridor gets its first design."""
_MOST_TRIMMED = 150
"""Larger designs are not searched for detectors that add nothing."""


class CorridorExact(Method[Corridor]):
    """The design with the least expected link error, and a bound that proves it."""

    def solve(self, scenario: Corridor, search: Search) -> Solution:
        chain = Chain.of(scenario)
        first = chain.first_design()
        best, bound = BestPicks(first, chain.expected_error(first)), 0.0

        def expired() -> bool:
            return search.expired

        def overdue() -> bool:
            return search.overdue

        def learn(proven: float) -> bool:
            nonlocal bound
            bound = min(max(bound, proven), best.error)
            search.record(best.error, bound)
            return bound >= best.cutoff or search.expired

        def priced_enough() -> bool:
            return search.elapsed > (search.time_limit + GRACE_SECONDS) / 3

        if long := chain.end > 2 * _COARSE_NODES:
            best = _coarse_design(chain, best, priced_enough, overdue)
        tables = loose_tables(chain, best.error, priced_enough)
        done = learn(tables[0].bound(chain))
        if not long:
            done = learn(
                BeamSearch(chain, tables, best, _FIRST_WIDTH, dominance=False).run(overdue)
            )
        for table in tables:
            # Keep some time for the sweeps that profit from it.
            if not done and search.remaining > search.time_limit / 4:
                tighten(chain, table, lambda: search.remaining < search.time_limit / 4)
                done = learn(table.bound(chain))

        width = _FIRST_WIDTH
        while not done and width < widest(chain):
            width = min(4 * width, widest(chain))
            dominance = width > _PLAIN_WIDTH
            done = learn(BeamSearch(chain, tables, best, width, dominance).run(expired))

        notes = () if done else ("The proof needs more memory than the search allows itself.",)
        return Solution(chain.placement(_without_idle(chain, best.picks)), bound, notes)


def _coarse_design(
    chain: Chain, start: BestPicks, priced_enough: Expired, expired: Expired
) -> BestPicks:
    """A good design from a sample of the nodes, long before a sweep over all could end."""
    sample = np.linspace(0, chain.end, _COARSE_NODES).round()
    nodes = np.union1d(sample, start.picks).astype(np.int64)
    coarse = chain.among(nodes)
    best = BestPicks(tuple(np.searchsorted(nodes, start.picks).tolist()), start.error)
    tables = loose_tables(coarse, best.error, priced_enough)
    BeamSearch(coarse, tables, best, 4 * _FIRST_WIDTH, dominance=False).run(expired)
    return BestPicks(tuple(nodes[list(best.picks)].tolist()), best.error)


def _without_idle(chain: Chain, picks: Picks) -> Picks:
    """Of designs that tie, prefer the one without a detector that adds nothing."""
    if len(picks) > _MOST_TRIMMED:
        return picks
    error = chain.expected_error(picks)
    for node in sorted(picks, key=lambda pick: -chain.cost[pick]):
        rest = tuple(pick for pick in picks if pick != node)
        allowed = len(rest) >= chain.fewest and not chain.required[node]
        if allowed and chain.expected_error(rest) <= error * (1 + 1e-12):
            picks = rest
    return picks
