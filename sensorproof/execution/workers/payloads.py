"""How a worker comes by the large values that jobs share.

Payloads are pickles. They pass from a run's main process to its workers, and never through a file.
"""

import hashlib
import io
import pickle
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cloudpickle

from sensorproof.core.clock import CLOCK
from sensorproof.core.errors import SensorproofError
from sensorproof.execution.workers.base import Job, single_threaded

_KEPT_VALUES = 12
"""Payloads that a worker holds before it forgets the least recently used."""


class Payload(NamedTuple):
    name: str
    content: bytes | None
    """Left out for a worker that has had it before."""


class NotSentYet:
    """A worker's answer to a job that needs a payload which it does not hold."""


class Done(NamedTuple):
    """A worker's answer to a job that it did."""

    result: Any
    seconds_compiling: float

    def received(self) -> Any:
        """The result, once this process has taken the worker's compiling off its clock."""
        CLOCK.discount(self.seconds_compiling)
        return self.result


class UnsendableError(SensorproofError):
    """Some part of a user's own model cannot be pickled."""


class Serializer:
    """Packs each shared value once. Nothing may be using a value while it is packed."""

    def __init__(self) -> None:
        self._scenarios: dict[int, tuple[Any, Payload]] = {}
        self._payloads: dict[str, tuple[Payload, Payload]] = {}

    def payloads(self, job: Job) -> tuple[Payload, Payload]:
        """The job's scenario, and the rest of its shared value."""
        if job.key not in self._payloads:
            if id(job.scenario) not in self._scenarios:
                self._scenarios[id(job.scenario)] = job.scenario, _pack(job.scenario)
            _, scenario = self._scenarios[id(job.scenario)]
            self._payloads[job.key] = scenario, _pack(job.shared, job.scenario, scenario.name)
        self._payloads[job.key] = self._payloads.pop(job.key)  # the least recently used is first
        if len(self._payloads) > _KEPT_VALUES:
            del self._payloads[next(iter(self._payloads))]
        return self._payloads[job.key]


def _pack(value: Any, apart: Any = None, reference: str = "") -> Payload:
    buffer = io.BytesIO()
    pickler = (
        cloudpickle.Pickler(buffer)
        if apart is None
        else _ReferencingPickler(buffer, apart, reference)
    )
    try:
        pickler.dump(value)
    except (pickle.PicklingError, TypeError) as error:
        raise UnsendableError(
            f"The study cannot be sent to workers ({error}). Keep open files, locks and "
            "generators out of your own models, or use --workers 1."
        ) from None
    content = buffer.getvalue()
    return Payload(hashlib.sha256(content).hexdigest()[:32], content)


class _ReferencingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, stream: io.BytesIO, apart: Any, reference: str) -> None:
        self._apart, self._reference = apart, reference
        super().__init__(stream)

    def persistent_id(self, value: Any) -> str | None:
        return self._reference if value is self._apart else None


class _ResolvingUnpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return _held.values[name]


class _PayloadCache(threading.local):
    """Simulators keep caches, so the threads of a Dask worker must not share one."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}


_held = _PayloadCache()


def work(
    function: Callable[..., Any], payloads: Sequence[Payload], arguments: Sequence[Any]
) -> Done | NotSentYet:
    """Do a job on a worker."""
    values, paused = _held.values, CLOCK.seconds_paused
    for name, content in payloads:
        if name in values:
            values[name] = values.pop(name)  # the least recently used stays first
        elif content is None:
            return NotSentYet()
        else:
            values[name] = _ResolvingUnpickler(io.BytesIO(content)).load()
    while len(values) > _KEPT_VALUES:
        del values[next(iter(values))]
    single_threaded()  # for good: lifting it would lift it for this worker's other threads too
    result = function(values[payloads[-1].name], *arguments)
    return Done(result, CLOCK.seconds_paused - paused)
