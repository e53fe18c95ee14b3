"""Finished work, kept as it completes, so that a run that dies loses only what was in hand."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sensorproof.core.errors import SensorproofError

_FORMAT = 1


class Store:
    """Byte strings by key and range of replications, in SQLite: a write is whole or absent.

    It only saves time. If it is damaged or of another format, it starts again empty.
    """

    def __init__(self, path: Path | None = None) -> None:
        """Without a path, work goes to a temporary file that vanishes with the process."""
        self._path = path
        with self._explained():
            self._database = sqlite3.connect(path or "")
            if not self._sound():
                self._database.close()
                if path:
                    path.unlink(missing_ok=True)
                self._database = sqlite3.connect(path or "")
                self._database.executescript(
                    "BEGIN; CREATE TABLE work (key TEXT, start INTEGER, stop INTEGER, data BLOB,"
                    f" PRIMARY KEY (key, start, stop)); PRAGMA user_version = {_FORMAT}; COMMIT;"
                )
            self._database.execute("PRAGMA synchronous = NORMAL")

    def _sound(self) -> bool:
        try:
            version = self._database.execute("PRAGMA user_version").fetchone()
            check = self._database.execute("PRAGMA quick_check").fetchone()
        except sqlite3.OperationalError:
            raise  # the disk's fault, not the file's
        except sqlite3.DatabaseError:
            return False
        return bool(version == (_FORMAT,) and check == ("ok",))

    def ranges(self, key: str) -> list[tuple[int, int]]:
        with self._explained():
            query = "SELECT start, stop FROM work WHERE key = ? ORDER BY start, stop"
            return self._database.execute(query, (key,)).fetchall()

    def get(self, key: str, start: int = 0, stop: int = 0) -> bytes | None:
        with self._explained():
            query = "SELECT data FROM work WHERE key = ? AND start = ? AND stop = ?"
            row = self._database.execute(query, (key, start, stop)).fetchone()
        return row[0] if row else None

    def put(self, entries: Iterable[tuple[str, int, int, bytes]]) -> None:
        with self._explained(), self._database:
            self._database.executemany("INSERT OR REPLACE INTO work VALUES (?, ?, ?, ?)", entries)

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
