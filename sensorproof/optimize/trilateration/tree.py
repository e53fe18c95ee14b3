"""Branch and bound over sites, for any way of bounding a node."""

import heapq
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats
from sensorproof.optimize.design import OPTIMALITY_GAP
from sensorproof.optimize.method import Search, Solution
from sensorproof.optimize.trilateration.limits import IN, OPEN, Decisions, Limits
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.trilateration import Trilateration

_QUEUE_BYTES = 300_000_000
_TIE = 1e-12


class Incumbent:
    """The best design so far, scored by the scenario itself, and the best bound on profit."""

    def __init__(self, scenario: Trilateration, search: Search) -> None:
        self.scenario, self.search = scenario, search
        self.limits = Limits.of(scenario)
        self.chosen: Bools = self.limits.decisions == IN
        self.profit = -scenario.objective(self.placement)
        self.bound = np.inf

    @property
    def placement(self) -> Placement:
        return as_placement(np.flatnonzero(self.chosen))

    @property
    def cutoff(self) -> float:
        """A node whose bound is no higher holds nothing better, within the tolerance of a proof."""
        return self.profit + 0.9 * (OPTIMALITY_GAP * abs(self.profit) + 1e-9)

    @property
    def finished(self) -> bool:
        return self.bound <= self.cutoff or self.search.expired

    def offer(self, chosen: Bools) -> None:
        if self.limits.fits(chosen) and (chosen != self.chosen).any():
            profit = -self.scenario.objective(as_placement(np.flatnonzero(chosen)))
            if profit > self.profit + _TIE * abs(self.profit):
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
        return Solution(self.placement, -self.bound, tuple(notes), details)


@dataclass(frozen=True, eq=False)
class Node:
    decisions: Decisions
    bound: float
    multipliers: Floats
    """Where the relaxation starts from."""

    def child(self, site: int, decision: int, bound: float = np.inf) -> "Node":
        decisions = self.decisions.copy()
        decisions[site] = decision
        return Node(decisions, min(bound, self.bound), self.multipliers)


def branch_and_bound(
    root: Node, expand: Callable[[Node], Iterable[Node]], incumbent: Incumbent
) -> int:
    """Search until a proof or the time limit, and return the number of nodes.

    `expand` gives nodes that between them hold every design of its node that beats the cutoff.
    The best bound goes first; once the queue is too large for memory, the newest node does.
    """
    ticket = itertools.count()
    queue = [(-root.bound, next(ticket), root)]
    stack: list[Node] = []
    capacity = _QUEUE_BYTES // (root.multipliers.nbytes + 1000)
    visited = 0
    while (queue or stack) and not incumbent.finished:
        node = stack.pop() if stack else heapq.heappop(queue)[2]
        decisions = incumbent.limits.settled(node.decisions)
        if decisions is not None and node.bound > incumbent.cutoff:
            visited += 1
            if (decisions == OPEN).any():
                for child in expand(Node(decisions, node.bound, node.multipliers)):
                    if len(queue) < capacity:
                        heapq.heappush(queue, (-child.bound, next(ticket), child))
                    else:
                        stack.append(child)
            else:
                incumbent.offer(decisions == IN)
        waiting = [*stack, *(entry[2] for entry in queue[:1])]
        incumbent.prove(max((other.bound for other in waiting), default=-np.inf))
    return visited
