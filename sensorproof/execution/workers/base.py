"""A piece of work, and what any set of workers does with it."""

import functools
import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from threadpoolctl import ThreadpoolController


@dataclass(frozen=True, eq=False)
class Job:
    """`function(shared, *arguments)`. Jobs with one `key` have one `shared`, which is sent once."""

    function: Callable[..., Any]
    key: str
    shared: Any
    arguments: tuple[Any, ...]
    size: int = 1
    """Its cost beside that of other jobs with its key."""
    scenario: Any = None
    """A large part of `shared` that other keys have too. It is sent once for them all."""


Finished = Generator[tuple[int, Any], None, None]
"""Each job's index and result, as they finish. Closing it abandons the rest."""


class Workers(Protocol):
    @property
    def at_hand(self) -> int:
        """How many local processes can share a few seconds' work, with none to start."""

    @property
    def count(self) -> int:
        """How many jobs can run at once."""

    def engage(self) -> None:
        """Say that the work to come is long enough to be worth every worker."""

    def map(self, jobs: Sequence[Job], unstaffed: Callable[[], None] = ...) -> Finished:
        """`unstaffed` is called whenever the work begins to wait for want of any worker."""

    def close(self) -> None: ...


def largest_first(jobs: Sequence[Job], indices: Iterable[int]) -> list[int]:
    """Key by key, and ending on small jobs, so that all workers finish together."""
    turn = {key: number for number, key in enumerate(dict.fromkeys(job.key for job in jobs))}
    return sorted(indices, key=lambda index: (turn[jobs[index].key], -jobs[index].size))


def single_threaded() -> Any:
    """Limits the numerical libraries at once; as a context, only until it ends.

    A threaded sum rounds differently, and would take cores from other workers.
    """
    return _thread_pools(len(sys.modules)).limit(limits=1)


@functools.lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Found anew after any import, which may have loaded another library."""
    return ThreadpoolController()
