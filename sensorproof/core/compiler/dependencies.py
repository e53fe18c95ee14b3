"""A digest of all that goes into a kernel's machine code.

Numba copies the functions that a kernel calls, and the constants that they read, into the kernel,
but checks only the kernel's own file. This follows them into any file. It reads the loaded code,
so a change elsewhere in those files compiles nothing again.
"""

import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_KNOWN_BY_NAME = {"numba", "numpy", "scipy", *sys.stdlib_module_names}


def code_digest(kernel: object) -> str:
    digest = hashlib.sha256()
    for piece in _pieces(kernel, (), set()):
        digest.update(piece if isinstance(piece, bytes) else piece.encode())
        digest.update(b"\0")
    return digest.hexdigest()


def _pieces(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str | bytes]:
    """`names` are those that the code in hand uses, and so may look up in a module."""
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}"
        yield value.tobytes()
    elif isinstance(value, frozenset):
        yield repr(sorted(value, key=repr))
    elif value is None or isinstance(value, str | bytes | int | float | np.generic | np.dtype):
        yield repr(value)
    elif isinstance(value, tuple):
        yield f"{getattr(value, '_fields', len(value))}"
        for part in value:
            yield from _pieces(part, names, seen)
    elif isinstance(value, CodeType):
        yield from _pieces((value.co_code, value.co_names, value.co_consts), names, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if not _known_by_name(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _pieces(tuple(vars(value).get(name) for name in names), names, seen)
    elif hasattr(value, "py_func"):
        yield repr(sorted(value.targetoptions.items()))
        yield from _pieces(value.py_func, names, seen)
    elif isinstance(value, FunctionType) and not _known_by_name(value.__module__):
        yield value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _function_pieces(value, seen)
    else:
        yield getattr(value, "__name__", type(value).__name__)
        yield repr(getattr(value, "_fields", ()))


def _function_pieces(function: FunctionType, seen: set[object]) -> Iterator[str | bytes]:
    names = tuple(_names(function.__code__))
    read = tuple(function.__globals__.get(name) for name in names)
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    return _pieces((function.__code__, function.__defaults__, read, enclosed), names, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _known_by_name(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _KNOWN_BY_NAME
