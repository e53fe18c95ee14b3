import errno
import json

import pytest

import sensorproof as sp
from sensorproof.execution.folder import OutputFolder
from tests.study.running import write_study


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    named = {path.relative_to(folder).as_posix(): path.read_text() for path in files}
    return {name: text for name, text in named.items() if not name.startswith(".sensorproof")}


def write(path, keep=(), **files):
    with OutputFolder.claim(path) as folder:
        folder.replace_all([(name, [text]) for name, text in files.items()], keep)


@pytest.mark.parametrize("name", ["thesis.txt", "report.html", "results.json"])
@pytest.mark.parametrize("text", ["mine", "[]", '{"provenance": {"versions": 3}}'])
def test_a_folder_of_other_files_is_left_exactly_as_it_is(tmp_path, name, text):
    (out := tmp_path / "out").mkdir()
    (out / name).write_text(text)
    with pytest.raises(sp.InputError, match=f"did not write \\({name}\\)"):
        sp.run_study(write_study(tmp_path), out)
    assert [(path.name, path.read_text()) for path in out.iterdir()] == [(name, text)]


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(sp.InputError, match="Choose another --out"):
        write(tmp_path / "out", a="1")
    assert contents(tmp_path) == {"out": "mine"}


def test_results_that_were_copied_without_the_hidden_part_are_recognised(tmp_path):
    results = json.dumps({"provenance": {"versions": {"sensorproof": "0.1"}}})
    (tmp_path / "results.json").write_text(results)
    write(tmp_path, a="1")
    assert contents(tmp_path) == {"results.json": results, "a": "1"}


def test_only_files_of_earlier_runs_are_removed_and_never_an_input(tmp_path):
    write(tmp_path, a="1", b="1", c="1")
    (tmp_path / "notes").write_text("mine")
    write(tmp_path, keep=[tmp_path / "c"], a="2")
    assert contents(tmp_path) == {"a": "2", "c": "1", "notes": "mine"}
    (tmp_path / "b").write_text("mine now")
    write(tmp_path, a="3")
    assert contents(tmp_path) == {"a": "3", "b": "mine now", "notes": "mine"}


def test_a_disk_that_fills_up_leaves_the_earlier_results_whole(tmp_path):
    def too_much():
        yield "begun"
        raise OSError(errno.ENOSPC, "No space left on device")

    write(tmp_path, a="1", b="1")
    with OutputFolder.claim(tmp_path) as folder, pytest.raises(sp.SensorproofError, match="space"):
        folder.replace_all([("a", ["2"]), ("b", too_much())])
    assert contents(tmp_path) == {"a": "1", "b": "1"}


def test_a_folder_is_claimed_by_one_run_at_a_time(tmp_path):
    with OutputFolder.claim(tmp_path), pytest.raises(sp.InputError, match="another run"):
        write(tmp_path, a="1")
    write(tmp_path, a="2")
    assert contents(tmp_path) == {"a": "2"}
