"""The one folder that the page reads and writes."""

import contextlib
import os
import re
import shutil
import uuid
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Literal

import yaml
from pydantic import BaseModel, ValidationError

from sensorproof import InputError
from sensorproof.core.errors import listing
from sensorproof.core.limits import refuse_above
from sensorproof.formats.plans.features import FILE_BYTES, SMALLER_PLAN
from sensorproof.formats.plans.readers import READERS

PLAN_SUFFIXES = tuple(READERS)
PICTURE_SUFFIXES = tuple(suffix for suffix in READERS if READERS[suffix].endswith(":read_picture"))
_HEADER_SUFFIXES, _HEADER_BYTES = (".yaml", ".yml"), 1 << 16
_MEMORY = ".sensorproof-page.json"


class Snapshot(BaseModel):
    """A moment to which undo returns: the study's text, and what the page adds to it."""

    text: str = ""
    design: str = ""
    off: list[int] = []
    locked: list[int] = []
    """These two count the design's sensors from 0."""


class Memory(BaseModel):
    """Where the user was, so that a restart carries on there. No result depends on it."""

    format: Literal[1] = 1
    study: str = ""
    tab: str = "plan"
    time_limit: float = 20
    now: Snapshot = Snapshot()
    past: list[Snapshot] = []
    future: list[Snapshot] = []
    sensor: str = "UWB anchors"
    """As last chosen for the plan."""
    waiting_plan: str = ""
    """A plan that has no study yet, most often for want of a scale."""


@dataclass(frozen=True)
class Folder:
    path: Path

    def studies(self) -> list[str]:
        found = (path for path in self.path.glob("[!.]*.toml") if self._holds(path))
        return sorted(path.name for path in found if path.name != "pyproject.toml")

    def inside(self, *parts: str) -> Path:
        path = self.path.joinpath(*parts)
        if not self._holds(path):
            raise InputError(
                "this leads out of the study's folder", file=path, remedy="Remove the link"
            )
        return path

    def _holds(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.path.resolve())

    def unused(self, name: str) -> Path:
        """For a new file: the name without any folders or odd letters, numbered if it is taken."""
        plain = Path(re.sub(r"[^\w.() -]", "_", re.split(r"[/\\]", name)[-1]).lstrip(". -") or "_")
        stem = plain.stem[:80]
        names = (f"{stem}{f'-{n}' * (n > 1)}{plain.suffix}" for n in count(1))
        return next(self.path / own for own in names if not os.path.lexists(self.path / own))

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """A hidden file, to be renamed into place once it is whole."""
        path = self.path / f".{uuid.uuid4().hex}.part"
        try:
            yield path
        except OSError as error:
            raise InputError(
                f"this folder cannot be written ({error.strerror})",
                file=self.path,
                remedy="Copy the study to one that can",
            ) from None
        finally:
            path.unlink(missing_ok=True)

    def write(self, path: Path, content: bytes, expected: bytes | None = None) -> None:
        """All or nothing, and only if the file still holds what is `expected`."""
        with self.scratch() as part:
            with part.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if expected is not None and (not path.is_file() or path.read_bytes() != expected):
                raise InputError(
                    "this file was changed elsewhere, so it is not overwritten",
                    file=path.name,
                    remedy="The page is reading it again. Then repeat your change",
                )
            if path.exists():
                shutil.copymode(path, part)
            part.replace(path)

    async def receive(self, name: str, size: int, chunks: AsyncIterator[bytes]) -> Path:
        """Keep an uploaded plan. No file is overwritten."""
        suffix = Path(name).suffix.lower()
        if suffix not in PLAN_SUFFIXES:
            raise InputError(
                f"floor plans are read from {listing(PLAN_SUFFIXES, 20)} files, and this is none",
                file=name,
                remedy="Export the plan as GeoJSON or DXF, or as a picture",
            )
        limit = _HEADER_BYTES if suffix in _HEADER_SUFFIXES else FILE_BYTES
        refuse_above(size, limit, "bytes", SMALLER_PLAN, name)
        with self.scratch() as part:
            with part.open("xb") as stream:
                async for chunk in chunks:
                    refuse_above(stream.tell() + len(chunk), limit, "bytes", SMALLER_PLAN, name)
                    stream.write(chunk)
            if suffix in _HEADER_SUFFIXES:
                self._image_named_by(part, name)
            return part.rename(self.unused(name))

    def _image_named_by(self, path: Path, name: str) -> str:
        """A robot's map names its picture, which must not be a way to read files elsewhere."""
        image = None
        with contextlib.suppress(yaml.YAMLError, ValueError, TypeError, KeyError, RecursionError):
            image = yaml.safe_load(path.read_bytes())["image"]
        plain = isinstance(image, str) and image.isprintable() and not image.startswith("~")
        if not (plain and self._holds(self.path / str(image))):
            raise InputError(
                "its image must be a file in the study's folder",
                file=name,
                remedy="Give the picture's name alone, and drop both files in together",
            )
        return str(image)

    def recall(self) -> Memory:
        try:
            return Memory.model_validate_json(self.inside(_MEMORY).read_bytes())
        except (OSError, ValidationError, InputError):
            return Memory()

    def remember(self, memory: Memory) -> None:
        with contextlib.suppress(InputError):  # a folder that is only read can still be looked at
            self.write(self.path / _MEMORY, memory.model_dump_json().encode())

    def main_plan(self, names: Sequence[str]) -> str:
        """Of files dropped together: a robot map's header, else the first."""
        header = next((name for name in names if name.lower().endswith(_HEADER_SUFFIXES)), None)
        if header and len(names) > 1:
            image = self._image_named_by(self.inside(header), header)
            if Path(image).name not in names:
                raise InputError(
                    f"it names {image}, but what came with it is kept as "
                    f"{listing(name for name in names if name != header)}",
                    file=header,
                    remedy="Give the picture a plain name that is new here, in the YAML too",
                )
        return header or names[0]
