"""Compiles kernels off the clock, and keeps them on disk under a digest of their code."""

import hashlib
import importlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from sensorproof.core.clock import CLOCK
from sensorproof.core.compiler import notices
from sensorproof.core.compiler.dependencies import code_digest
from sensorproof.core.compiler.loading import numba

_caching: Any = importlib.import_module("numba.core.caching")
_events: Any = importlib.import_module("numba.core.event")
_extending: Any = importlib.import_module("numba.extending")


def compiled(function: Callable[..., object]) -> Any:
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    if dispatcher is not function:  # or Numba is switched off
        # Numba has no public way to give one function a cache of another kind.
        dispatcher._cache = _Cache(dispatcher)
    return dispatcher


def compiled_as_argument(function: Callable[..., object], example: tuple[object, ...]) -> Any:
    dispatcher = compiled(function)
    if dispatcher is function:
        return function
    types = tuple(map(numba.typeof, example))
    dispatcher.compile(types)
    argument = numba.types.CompileResultWAP(dispatcher.overloads[types])
    argument._numba_type_ = numba.typeof(argument)  # or every call works it out again
    return argument


def compiled_into_callers(function: Callable[..., object]) -> Any:
    return _extending.register_jitable(_nrt=False, error_model="numpy")(function)


class _Cache(_caching.NullCache):  # type: ignore[misc]
    """Numba's cache, in its usual folder, with one index for each digest and signature.

    Processes that compile at once, or run different versions, so never read each other's code. A
    cache that cannot be read or written only costs the time to compile.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, function = dispatcher, dispatcher.py_func
        self._module: str = function.__module__
        self._name = f"{self._module.rpartition('.')[2]}.{function.__name__}"
        self._name += f".{sys.implementation.cache_tag}"

    @cached_property
    def _digest(self) -> str:
        """Not before the first call, when all that the kernel calls has been defined."""
        return code_digest(self._dispatcher)[:16]

    @cached_property
    def _numbas(self) -> Any:
        try:
            return _caching.FunctionCache(self._dispatcher.py_func)
        except (RuntimeError, OSError):  # no folder can be written
            return None

    @property
    def cache_path(self) -> str | None:
        return self._numbas.cache_path if self._numbas else None

    def _for(self, signature: Any) -> Any:
        described = repr([(str(part), _fields(part)) for part in signature])
        name = f"{self._name}-{self._digest}-{hashlib.sha256(described.encode()).hexdigest()[:12]}"
        self._numbas._cache_file = _caching.IndexDataCacheFile(self.cache_path, name, self._digest)
        return self._numbas

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = None
        if self._numbas:
            try:
                found = self._for(signature).load_overload(signature, context)
            except (OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError):
                with suppress(OSError):
                    self._numbas.flush()
        if found is None:
            for listener in notices.listeners:
                listener(self._module, bool(self._numbas))
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._numbas:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                self._for(signature).save_overload(signature, result)
                for path in Path(self._numbas.cache_path).glob(f"{self._name}-*.nb[ic]"):
                    if self._digest not in path.name:
                        path.unlink()


def _fields(argument: Any) -> list[object]:
    """A named tuple's type does not spell out the order of its fields."""
    return [getattr(argument, "fields", ()), *map(_fields, getattr(argument, "types", ()))]


class _ClockStopper(_events.Listener):  # type: ignore[misc]
    def on_start(self, event: object) -> None:
        CLOCK.pause()

    def on_end(self, event: object) -> None:
        CLOCK.resume()


_events.register("numba:compiler_lock", _ClockStopper())
