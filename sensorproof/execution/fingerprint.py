"""Names a computation by all that goes into it, so that stale results are never reused.

Pickles would not do: equal values give different ones from process to process.
"""

import dataclasses
import functools
import hashlib
import inspect
import secrets
import sys
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

from sensorproof.core.settings import matching_files

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "simpy", "shapely")
_KNOWN_BY_NAME = {"sensorproof", "pydantic", *_NUMERICAL_LIBRARIES, *sys.stdlib_module_names}

_sources: dict[str, tuple[object, str]] = {}


def fingerprint(*values: object) -> str:
    """A path counts by its files, and code from outside the package by what it says."""
    digest = hashlib.sha256()
    for piece in _pieces(values, ()):
        digest.update(len(piece).to_bytes(8, "little"))
        digest.update(piece)
    return digest.hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@functools.cache
def code_version() -> str:
    """Changes with this package's source, and with the libraries that decide its numbers."""
    package = Path(__file__).parents[1]
    sources = sorted(package.rglob("*.py"), key=lambda path: path.parts)
    versions = [metadata.version(name) for name in _NUMERICAL_LIBRARIES]
    return fingerprint(versions, [path.read_text("utf-8") for path in sources])


def files_in(value: object) -> Iterator[Path]:
    """The data files that some settings name, or that lie in a folder which they name."""
    if isinstance(value, Path):
        named = sorted(value.iterdir()) if value.is_dir() else matching_files(value)
        yield from (path for path in named if path.is_file())
    elif not _is_column(value):
        for part in _parts(value) or ():
            yield from files_in(part)


def _is_column(value: object) -> bool:
    """Ids and cells come in thousands, and are not worth a walk."""
    return type(value) is tuple and set(map(type, value)) <= {str, int, float}


def _parts(value: Any) -> list[object] | None:
    if isinstance(value, BaseModel):
        return [getattr(value, name) for name in type(value).model_fields]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return [(key, value[key]) for key in sorted(value, key=repr)]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    return list(value) if isinstance(value, list | tuple) else None


def _pieces(value: Any, within: tuple[int, ...]) -> Iterator[bytes]:
    """`within` are the values that hold this one, to any of which it may refer back."""
    if (
        value is None
        or isinstance(value, str | int | float | bytes | np.generic)
        or _is_column(value)
    ):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, Path):
        yield repr([(path.name, file_digest(path)) for path in files_in(value)]).encode()
    elif id(value) in within:
        yield f"^{within.index(id(value))}".encode()
    else:
        parts = _parts(value)
        parts = _makings(value) if parts is None else [type(value), *parts]
        yield f"({len(parts)}".encode()
        for part in parts:
            yield from _pieces(part, (*within, id(value)))


def _makings(value: Any) -> list[object]:
    """Of anything that is not a plain collection."""
    if isinstance(value, ModuleType):
        return [value.__name__, _source(value.__name__)]
    if isinstance(value, type | FunctionType):
        return _definition(value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if hasattr(value, "__wrapped__"):  # a kernel, a cached function, a static or class method
        return [value.__wrapped__]
    try:
        recipe = value.__reduce_ex__(4)
    except TypeError:  # an open file, say: there is no telling whether it is the same
        return [secrets.token_hex()]
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _definition(code: Any) -> list[object]:
    """What can be imported counts by its module's source. What is defined in a script, a notebook
    or a function counts by its own instructions and the values that they use."""
    module = code.__module__ or ""
    makings: list[object] = [module, code.__qualname__]
    importable = module != "__main__" and "<" not in code.__qualname__
    if importable and module.partition(".")[0] in _KNOWN_BY_NAME:
        return makings
    if isinstance(code, type):
        makings.append(code.__bases__)
    if importable and (source := _source(module)):
        return [*makings, source]
    if isinstance(code, type):
        return [*makings, {name: own for name, own in vars(code).items() if _written(name, own)}]
    used = {name: code.__globals__.get(name) for name in _names(code.__code__)}
    closed_over = inspect.getclosurevars(code).nonlocals
    return [*makings, code.__code__, code.__defaults__, code.__kwdefaults__, closed_over, used]


def _written(name: str, attribute: object) -> bool:
    """Whether a class's author wrote this attribute, and not Python or Pydantic."""
    if name.startswith("__"):
        return isinstance(attribute, FunctionType) and name != "__annotate_func__"
    return name not in ("_abc_impl", "model_config", "model_fields", "model_computed_fields")


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _source(module: str) -> str:
    file = getattr(sys.modules.get(module), "__file__", None)
    if not file or module.partition(".")[0] in _KNOWN_BY_NAME or not Path(file).is_file():
        return ""
    # A module keeps its code when its file changes, until a reload gives it a new spec.
    spec = sys.modules[module].__spec__
    if module not in _sources or _sources[module][0] is not spec:
        _sources[module] = spec, file_digest(Path(file))
    return _sources[module][1]
