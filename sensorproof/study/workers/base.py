"""A piece of work, and how a worker comes by the large value that it needs."""

import functools
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import cloudpickle
from threadpoolctl import ThreadpoolController

_KEPT_VALUES = 8


@dataclass(frozen=True, eq=False)
class Job:
    """`function(shared, *arguments)`. Jobs with one `key` have one `shared`, which is sent once."""

    function: Callable[..., Any]
    key: str
    shared: Any
    arguments: tuple[Any, ...]
    size: int = 1
    """Its cost beside that of other jobs."""


class Workers(Protocol):
    def map(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        """Each job's index and result, as they finish."""

    def close(self) -> None: ...


class NotSentYet:
    """A worker's answer to a job whose shared value it has not been given."""


def packed(shared: Any) -> bytes:
    return bytes(cloudpickle.dumps(shared))


@functools.cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def call(function: Callable[..., Any], shared: Any, arguments: tuple[Any, ...]) -> Any:
    # A threaded sum rounds differently, and would take cores from other workers.
    with _thread_pools().limit(limits=1):
        return function(shared, *arguments)


_unpacked = threading.local()  # simulators keep caches, so threads must not share one


def call_packed(
    function: Callable[..., Any], key: str, package: bytes | None, arguments: tuple[Any, ...]
) -> Any:
    """On a worker. `package` comes from this run's own main process, never from a file."""
    kept: dict[str, Any] = vars(_unpacked).setdefault("values", {})
    if key not in kept:
        if package is None:
            return NotSentYet()
        if len(kept) == _KEPT_VALUES:
            del kept[next(iter(kept))]
        kept[key] = pickle.loads(package)
    return call(function, kept[key], arguments)
