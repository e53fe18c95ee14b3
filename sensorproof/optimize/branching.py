"""Branch and bound, for any kind of node and any way of bounding and splitting one."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Generic, Protocol, TypeVar


class Bounded(Protocol):
    @property
    def bound(self) -> float:
        """No solution within the node is better."""


NodeT = TypeVar("NodeT", bound=Bounded)


class BranchAndBound(Generic[NodeT]):
    """The nodes that are still to be searched.

    `expand` gives nodes that between them hold every solution of its own that could still matter,
    and `hopeless` says whether a bound rules a node out. Up to `queued` nodes are taken best bound
    first. Any others are taken depth first, the last that `expand` gave before the rest.
    """

    def __init__(
        self,
        root: NodeT,
        expand: Callable[[NodeT], Iterable[NodeT]],
        hopeless: Callable[[float], bool],
        *,
        maximise: bool = False,
        queued: int = 0,
    ) -> None:
        self._expand, self._hopeless, self._queued = expand, hopeless, queued
        self._sign = -1.0 if maximise else 1.0
        self._queue: list[tuple[float, int, NodeT]] = []
        self._stack, self._arrivals = [root], itertools.count()
        self.expanded = 0

    @property
    def exhausted(self) -> bool:
        return not (self._stack or self._queue)

    @property
    def bound(self) -> float:
        """On the solutions in the nodes that are left: infinitely bad if there is none."""
        left = [*self._stack, *(node for _, _, node in self._queue[:1])]
        return self._sign * min((self._sign * node.bound for node in left), default=math.inf)

    def run(
        self,
        stop: Callable[[], bool],
        nodes: float = math.inf,
        report: Callable[[float], None] | None = None,
    ) -> int:
        """Take nodes until none is left, `stop` says so, or that many are taken. Returns how many.

        It can be called again to go on. `report` hears the bound after each node.
        """
        taken = 0
        while taken < nodes and not self.exhausted and not stop():
            taken += 1
            node = self._stack.pop() if self._stack else heapq.heappop(self._queue)[2]
            if not self._hopeless(node.bound):
                self.expanded += 1
                for child in self._expand(node):
                    self._keep(child)
            if report:
                report(self.bound)
        return taken

    def _keep(self, node: NodeT) -> None:
        if len(self._queue) < self._queued:
            heapq.heappush(self._queue, (self._sign * node.bound, next(self._arrivals), node))
        else:
            self._stack.append(node)
