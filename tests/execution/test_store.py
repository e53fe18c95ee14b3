import sqlite3
from contextlib import closing

import pytest

import sensorproof as sp
from sensorproof.execution.store import Store


@pytest.fixture
def path(tmp_path):
    with closing(Store(tmp_path / "work.sqlite")) as store:
        store.put([("a", 4, 8, b"second block"), ("a", 0, 4, b"first block"), ("b", 0, 0, b"x")])
    return tmp_path / "work.sqlite"


def test_work_is_there_when_it_is_opened_again(path):
    with closing(Store(path)) as store:
        assert store.ranges("a") == [(0, 4), (4, 8)]
        assert (store.get("a", 4, 8), store.get("b")) == (b"second block", b"x")
        assert (store.get("a", 4, 9), store.ranges("c")) == (None, [])


def test_a_write_that_is_interrupted_leaves_nothing(path):
    def entries():
        yield "c", 0, 1, b"half"
        raise KeyboardInterrupt

    with closing(Store(path)) as store:
        with pytest.raises(KeyboardInterrupt):
            store.put(entries())
        assert store.ranges("c") == []


def test_a_damaged_entry_counts_as_missing_and_the_others_stay(path):
    path.write_bytes(path.read_bytes().replace(b"second block", b"sec0nd block"))
    with closing(Store(path)) as store:
        assert (store.ranges("a"), store.get("a", 4, 8)) == ([(0, 4)], None)


def of_another_format(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 999")


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b"not a database" * 500),
        lambda path: path.write_bytes(path.read_bytes()[:5000]),
        lambda path: path.write_bytes(b""),
        of_another_format,
    ],
)
def test_a_file_that_cannot_be_trusted_starts_again_empty(path, damage):
    damage(path)
    with closing(Store(path)) as store:
        assert store.ranges("a") == []
        store.put([("a", 0, 1, b"new")])
        assert store.get("a", 0, 1) == b"new"


def test_a_place_that_cannot_be_written_is_explained(tmp_path):
    with pytest.raises(sp.SensorproofError, match="Cannot keep work in"):
        Store(tmp_path / "gone" / "work.sqlite")
