"""Names a computation by all that goes into it, so that stale results are never reused."""

import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from pydantic import BaseModel

from sensorproof.core.settings import matching_files


def fingerprint(*values: object) -> str:
    """A path counts by its files' contents, and a class from outside the package by its source."""
    digest = hashlib.sha256()
    for piece in _pieces(values):
        digest.update(len(piece).to_bytes(8, "little"))
        digest.update(piece)
    return digest.hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@functools.cache
def code_version() -> str:
    """Changes with this package's source, and with NumPy, whose generators may change."""
    package = Path(__file__).parents[1]
    sources = sorted(package.rglob("*.py"), key=lambda path: path.parts)
    return fingerprint(metadata.version("numpy"), [p.read_text("utf-8") for p in sources])


def files_in(value: object) -> Iterator[Path]:
    """The data files that some settings name."""
    if isinstance(value, Path):
        yield from (path for path in matching_files(value) if path.is_file())
    else:
        for part in _parts(value) or ():
            yield from files_in(part)


def _parts(value: Any) -> list[object] | None:
    if isinstance(value, BaseModel):
        return [getattr(value, name) for name in type(value).model_fields]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return [(key, value[key]) for key in sorted(value, key=repr)]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    return list(value) if isinstance(value, list | tuple) else None


def _pieces(value: Any) -> Iterator[bytes]:
    if value is None or isinstance(value, str | int | float | bytes | np.generic):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, Path):
        yield " ".join(map(file_digest, files_in(value))).encode()
    elif isinstance(value, type):
        yield _class_identity(value)
    elif (parts := _parts(value)) is not None:
        yield _class_identity(type(value)) + str(len(parts)).encode()
        for part in parts:
            yield from _pieces(part)
    else:
        yield cloudpickle.dumps(value)


@functools.cache
def _class_identity(kind: type) -> bytes:
    name = f"{kind.__module__}.{kind.__qualname__}".encode()
    if kind.__module__.partition(".")[0] in ("sensorproof", "builtins"):
        return name
    try:
        return name + Path(inspect.getfile(kind)).read_bytes()
    except (OSError, TypeError):  # defined in a notebook or at a prompt
        return name + bytes(cloudpickle.dumps(kind))
