"""Finished work, kept as it completes, so that a run that dies loses only what was in hand."""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sensorproof.core.errors import SensorproofError

_FORMAT = 2
_SCHEMA = f"""
BEGIN;
CREATE TABLE work (
    key TEXT, start INTEGER, stop INTEGER, checksum INTEGER, data BLOB,
    PRIMARY KEY (key, start, stop)
);
PRAGMA user_version = {_FORMAT};
COMMIT;
"""


class Store:
    """Byte strings by key and range of replications, in SQLite: a write is whole or absent.

    It only saves time, so whatever is damaged or of another format counts as never stored.
    """

    def __init__(self, path: Path | None = None) -> None:
        """Without a path, work goes to a temporary file that vanishes with the process."""
        self._path = path
        with self._explained():
            if not self._open():
                if path:
                    self._database.close()
                    for ending in ("", "-wal", "-journal"):
                        Path(f"{path}{ending}").unlink(missing_ok=True)
                    self._open()
                self._database.executescript(_SCHEMA)

    def _open(self) -> bool:
        """Whether it holds sound work of this format."""
        self._database = sqlite3.connect(self._path or "")
        try:
            # With a log, a write does not wait for the disk. Held exclusively, the log needs no
            # shared memory, which network file systems lack.
            for setting in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = 1"):
                self._database.execute(f"PRAGMA {setting}")
            version = self._database.execute("PRAGMA user_version").fetchone()
            check = self._database.execute("PRAGMA quick_check").fetchone()
        except sqlite3.OperationalError:
            self._database.close()
            raise  # the disk's fault, not the file's
        except sqlite3.DatabaseError:
            return False
        return bool(version == (_FORMAT,) and check == ("ok",))

    def ranges(self, key: str) -> list[tuple[int, int]]:
        with self._explained():
            query = "SELECT start, stop, checksum, data FROM work WHERE key = ? ORDER BY 1, 2"
            rows = self._database.execute(query, (key,))
            return [(start, stop) for start, stop, *entry in rows if _whole(*entry)]

    def get(self, key: str, start: int = 0, stop: int = 0) -> bytes | None:
        with self._explained():
            query = "SELECT checksum, data FROM work WHERE key = ? AND start = ? AND stop = ?"
            row = self._database.execute(query, (key, start, stop)).fetchone()
        return row[1] if row and _whole(*row) else None

    def put(self, entries: Iterable[tuple[str, int, int, bytes]]) -> None:
        rows = ((key, start, stop, zlib.crc32(data), data) for key, start, stop, data in entries)
        with self._explained(), self._database:
            self._database.executemany("INSERT OR REPLACE INTO work VALUES (?, ?, ?, ?, ?)", rows)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise SensorproofError(
                f"Cannot keep work in {self._path or 'a temporary file'}: {error}. Check that the "
                "disk has space, then run the same command again: it goes on where it stopped."
            ) from None


def _whole(checksum: int, data: object) -> bool:
    return isinstance(data, bytes) and zlib.crc32(data) == checksum
