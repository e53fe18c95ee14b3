"""Repair crews, and the order in which they answer calls."""

import heapq

import simpy


class Crews:
    """Calls are answered oldest first, and calls of one instant by rank.

    Crews are sent out only after all that was due at an instant has happened. So neither a crew
    that comes free nor a call at that instant is overlooked, whichever SimPy handles first.
    """

    def __init__(self, env: simpy.Environment, count: int) -> None:
        self._env, self._free = env, count
        self._calls: list[tuple[float, int, simpy.Event]] = []

    def call(self, noticed: float, rank: int) -> simpy.Event:
        """The arrival of a crew. It stays until `release`."""
        arrival = self._env.event()
        heapq.heappush(self._calls, (noticed, rank, arrival))
        self._dispatch_last()
        return arrival

    def release(self) -> None:
        self._free += 1
        self._dispatch_last()

    def _dispatch_last(self) -> None:
        if self._free and self._calls:
            self._env.timeout(0).callbacks.append(self._dispatch)

    def _dispatch(self, _: simpy.Event) -> None:
        while self._free and self._calls:
            self._free -= 1
            heapq.heappop(self._calls)[2].succeed()
