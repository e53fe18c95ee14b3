"""The best design so far, and a tree over sites for any way of bounding a node."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats
from sensorproof.optimize.branching import BranchAndBound
from sensorproof.optimize.method import Search, Solution
from sensorproof.optimize.precision import OPTIMALITY_GAP, ROUNDING
from sensorproof.optimize.trilateration.limits import IN, OPEN, Decisions, Limits
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.trilateration import Trilateration

_QUEUE_BYTES = 300_000_000
"""The memory for waiting nodes."""
_LEAST_PROFIT = 1e-8
"""As a share of the cheapest sensor's cost. Less cannot be told from rounding."""


class Incumbent:
    """The best design so far, scored by the scenario itself, and the best bound on profit."""

    def __init__(self, scenario: Trilateration, search: Search) -> None:
        self.scenario, self.search = scenario, search
        self.limits = Limits.of(scenario)
        self.chosen: Bools = self.limits.decisions == IN
        self.profit = -scenario.objective(self.placement)
        self.bound = np.inf
        # A profit is a value less a cost. Near 0 it takes its scale from the cheapest sensor.
        cheapest = self.limits.cost[self.limits.decisions == OPEN].min(initial=np.inf)
        self._rounding = _LEAST_PROFIT * float(cheapest) if cheapest < np.inf else 0.0

    @property
    def placement(self) -> Placement:
        return as_placement(np.flatnonzero(self.chosen))

    @property
    def cutoff(self) -> float:
        """A node whose bound is no higher holds nothing better, within the tolerance of a proof."""
        return self.profit + max(0.9 * OPTIMALITY_GAP * abs(self.profit), self._rounding)

    @property
    def finished(self) -> bool:
        return self.bound <= self.cutoff or self.search.expired

    def offer(self, chosen: Bools) -> None:
        if self.limits.fits(chosen) and (chosen != self.chosen).any():
            profit = -self.scenario.objective(as_placement(np.flatnonzero(chosen)))
            if profit > self.profit + ROUNDING * abs(self.profit):
                self.chosen, self.profit = chosen.copy(), profit
                self.prove(self.bound)

    def prove(self, bound: float) -> None:
        """No design has a profit above both this and the cutoff."""
        self.bound = max(min(self.bound, bound), self.cutoff)
        self.search.record(-self.profit, -self.bound)

    def offer_shares(self, shares: Floats) -> None:
        """The sites of largest share, as many as the shares add up to and the limits allow."""
        limits = self.limits
        order = np.argsort(-(shares + (limits.decisions == IN)), kind="stable")
        order = order[: min(round(float(shares.sum())), limits.count)]
        chosen = limits.decisions == IN
        chosen[order[np.cumsum(limits.cost[order]) <= limits.budget]] = True
        self.offer(chosen)

    def solution(self, **details: int) -> Solution:
        notes = []
        if not self.chosen.any() and self.limits.count:
            notes.append(
                "The design is empty: no sensor is worth its cost. Raise accuracy_value; make it "
                "large to get the most accuracy that max_sensors or the budget allows."
                if self.bound <= self.cutoff
                else "The design is empty: no sensor worth its cost was found in the time limit."
            )
        bound = self.profit if self.bound <= self.profit + self._rounding else self.bound
        return Solution(self.placement, -bound, tuple(notes), details)


@dataclass(frozen=True, eq=False)
class SiteNode:
    decisions: Decisions
    bound: float
    multipliers: Floats
    """Where the relaxation starts from."""

    def child(self, site: int, decision: int, bound: float = np.inf) -> "SiteNode":
        decisions = self.decisions.copy()
        decisions[site] = decision
        return SiteNode(decisions, min(bound, self.bound), self.multipliers)


def search_sites(
    root: SiteNode, expand: Callable[[SiteNode], Iterable[SiteNode]], incumbent: Incumbent
) -> int:
    """Search until a proof or the time limit, and return the number of nodes.

    `expand` gives nodes that between them hold every design of its node that beats the cutoff.
    The best bound goes first; once the queue is too large for memory, the newest node does.
    """

    def children(node: SiteNode) -> Iterable[SiteNode]:
        if (decisions := incumbent.limits.settled(node.decisions)) is None:
            return ()
        if (decisions == OPEN).any():
            return expand(SiteNode(decisions, node.bound, node.multipliers))
        incumbent.offer(decisions == IN)
        return ()

    tree = BranchAndBound(
        root,
        children,
        lambda bound: bound <= incumbent.cutoff,
        maximise=True,
        queued=_QUEUE_BYTES // (root.multipliers.nbytes + 1000),
    )
    tree.run(lambda: incumbent.finished, report=incumbent.prove)
    return tree.expanded
