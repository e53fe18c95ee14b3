"""A run's output folder: claimed by one run at a time, and never left half written."""

import errno
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from sensorproof.core.errors import InputError, SensorproofError, listing

File = tuple[str, Iterable[str]]
"""A path within the folder, and its text in pieces."""

_WORK_FOLDER = ".sensorproof"


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.store_path = path / _WORK_FOLDER / "work.sqlite"
        self._manifest = path / _WORK_FOLDER / "written.json"

    @classmethod
    @contextmanager
    def claim(cls, path: Path) -> Iterator["OutputFolder"]:
        """The operating system frees the lock when the process ends, however it ends."""
        lock = FileLock(path / _WORK_FOLDER / "lock", timeout=0)
        try:
            _refuse_foreign(path)
            (path / _WORK_FOLDER).mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                "another run is using this folder",
                file=path,
                remedy="Wait for it to end, or choose another --out",
            ) from None
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise _unwritten(path, error) from None
            raise InputError(
                f"this folder cannot be written ({error.strerror})",
                file=path,
                remedy="Choose another --out",
            ) from None
        try:
            yield cls(path)
        finally:
            lock.release()

    def replace_all(self, files: Iterable[File], keep: Iterable[Path] = ()) -> None:
        """Write `files`, and remove those from earlier runs that they outdate, except `keep`."""
        outdated = self._written().difference(self.write(files))
        kept = {path.resolve() for path in keep}
        for name in outdated:
            stale = (self.path / name).resolve()
            if stale not in kept and stale.is_relative_to(self.path.resolve()):
                stale.unlink(missing_ok=True)
        if outdated:
            self.write([])  # forgets their names, which the user may now give to other files

    def write(self, files: Iterable[File | tuple[str, bytes]]) -> list[str]:
        """No earlier file is touched until all new ones are safely on the disk."""
        staging, names = self.path / _WORK_FOLDER / "staging", []
        try:
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir()
            for number, (name, content) in enumerate(files):
                _write_through(staging / str(number), content)
                names.append(name)
            manifest = {"format": 1, "files": sorted(self._written().union(names))}
            _write_through(staging / "manifest", [json.dumps(manifest)])
            os.replace(staging / "manifest", self._manifest)
            for number, name in enumerate(names):
                (self.path / name).parent.mkdir(exist_ok=True)
                os.replace(staging / str(number), self.path / name)
        except OSError as error:
            raise _unwritten(self.path, error) from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        return names

    def _written(self) -> set[str]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            names = json.loads(self._manifest.read_bytes())["files"]
            return {name for name in names if (self.path / name).is_file()}
        return set()


def _unwritten(path: Path, error: OSError) -> SensorproofError:
    return SensorproofError(
        f"Cannot write to {path}: {error.strerror}. Check that the disk has space, "
        "then run the same command again: finished work is kept."
    )


def _write_through(path: Path, content: Iterable[str] | bytes) -> None:
    with path.open("wb") as stream:
        stream.writelines(
            [content] if isinstance(content, bytes) else (t.encode() for t in content)
        )
        stream.flush()
        os.fsync(stream.fileno())


def _refuse_foreign(path: Path) -> None:
    if not path.exists() or (path / _WORK_FOLDER).is_dir() or _holds_results(path):
        return
    if others := sorted(entry.name for entry in path.iterdir() if not entry.name.startswith(".")):
        raise InputError(
            f"this folder holds files that sensorproof did not write ({listing(others, 3)})",
            file=path,
            remedy="Choose a new or empty folder for --out",
        )


def _holds_results(path: Path) -> bool:
    """Recognises a folder that was copied without its hidden part."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads((path / "results.json").read_bytes())
        return "sensorproof" in stored["provenance"]["versions"]
    return False
