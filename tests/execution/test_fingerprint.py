import importlib
import json
import pickle
import subprocess
import sys
import threading

import cloudpickle
import numpy as np
import pytest

import sensorproof as sp
from sensorproof.execution.fingerprint import fingerprint
from sensorproof.study.reading.loading import build_study
from tests.study.running import ENVIRONMENT, KINDS, PATIENCE, starter

FLOOR = {
    "type": "FeatureCollection",
    "features": [
        {"type": "Feature", "properties": {}, "geometry": {"type": shape, "coordinates": corners}}
        for shape, corners in (
            ("Polygon", [[[0, 0], [400, 0], [400, 200], [0, 200], [0, 0]]]),
            ("LineString", [[200, 0], [200, 120]]),
        )
    ],
}
FILES = {
    "plan.geojson": json.dumps(FLOOR),
    "tracks.csv": "track,time,x,y\na,0,10,10\na,60,90,40\nb,0,300,50\nb,60,350,90\n",
    "log.csv": "site,start,end\nx,0,600\ny,3000,90000\n",
    "spots.csv": "id,x,y\np,50,50\nq,150,150\nr,300,100\n",
    "edges.csv": "from,to\nhub,p\np,q\nq,r\nr,hub\n",
}
WITH_FILES = {
    "scenario": {
        "kind": "trilateration",
        "sites": "spots.csv",
        "points": "spots.csv",
        "floor": "plan.geojson",
        "p_fail": 0.1,
    },
    "design": [{"name": "best"}],
    "stress": [
        {"name": "tracks.csv", "targets": {"model": "tracks", "file": "tracks.csv"}},
        {"name": "log.csv", "failures": {"model": "replay", "file": "log.csv"}},
        {"name": "edges.csv", "failures": {"model": "topology", "edges": "edges.csv"}},
        {
            "name": "others",
            "failures": ["lifetime", "silent", {"model": "regional", "radius": 150}],
        },
    ],
}
KEYS = """
import pickle, sys
from sensorproof.execution.fingerprint import fingerprint
from sensorproof.study.reading.loading import build_study
for tables, folder in pickle.load(sys.stdin.buffer):
    study = build_study(tables, folder)
    print(fingerprint(study.designs, study.scenario), *(stress.key for stress in study.stresses))
"""


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.slow
def test_keys_are_the_same_in_another_process_and_after_use(folder):
    cases = [(WITH_FILES, folder), *((starter(k, folder / k), folder / k) for k in KINDS)]
    printed = subprocess.run(
        [sys.executable, "-c", KEYS],
        input=pickle.dumps(cases),
        env=ENVIRONMENT | {"PYTHONHASHSEED": "12345"},
        stdout=subprocess.PIPE,
        check=True,
        timeout=PATIENCE,
    )
    for case, line in zip(cases, printed.stdout.decode().splitlines(), strict=True):
        study = build_study(*case)
        study.scenario.drawing()
        sent = pickle.loads(cloudpickle.dumps([stress.experiment for stress in study.stresses]))
        own = fingerprint(study.designs, sent[0].simulator.scenario)
        assert line.split() == [own, *(stress.key for stress in study.stresses)]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("plan.geojson", "120", "121"),
        ("tracks.csv", "350", "351"),
        ("log.csv", "600", "601"),
        ("edges.csv", "r,hub", "q,hub"),
    ],
)
def test_a_changed_file_changes_the_keys_of_exactly_what_reads_it(folder, name, old, new):
    before = {stress.name: stress.key for stress in build_study(WITH_FILES, folder).stresses}
    (folder / name).write_text(FILES[name].replace(old, new))
    changed = {s.name for s in build_study(WITH_FILES, folder).stresses if s.key != before[s.name]}
    assert changed == ({name} if name in before else set(before))


def test_values_that_look_alike_differ():
    zeros = np.zeros(4)
    values = [None, "None", 1, 1.0, True, "1", ("a", "b"), ("ab",), (("a",), "b"), (("a", "b"),)]
    values += [zeros, zeros.reshape(2, 2), zeros.astype(int), {"a": 1}, {"a": 2}, np.sin, np.cos]
    assert len(set(map(fingerprint, values))) == len(values)
    assert fingerprint({"a": 1, "b": {2, 3}}) == fingerprint({"b": {3, 2}, "a": 1})


def test_files_count_by_name_and_content_wherever_they_lie(tmp_path):
    for place in "ab":
        (tmp_path / place).mkdir()
        (tmp_path / place / "day1.csv").write_text("1")
    for path in ("", "day*.csv", "day1.csv"):
        assert fingerprint(tmp_path / "a" / path) == fingerprint(tmp_path / "b" / path)
    (tmp_path / "b" / "day2.csv").write_text("")
    for path in ("", "day*.csv"):
        assert fingerprint(tmp_path / "a" / path) != fingerprint(tmp_path / "b" / path)


SCRIPT = """
import sensorproof as sp
RATE, REPLICATIONS = 0.1, 100
def rate():
    return min(RATE, 0.9)
class Mine(sp.FailureModel):
    def prepare(self, scenario, notes):
        return [rate() for _ in super().prepare(scenario, notes)]
"""


def test_a_scripts_model_counts_by_its_code_and_the_values_that_it_uses():
    def key(script):
        exec(script, names := {"__name__": "__main__"})
        return fingerprint(names["Mine"]())

    assert key(SCRIPT) == key("\n" + SCRIPT.replace("100", "200"))
    edits = ("0.1", "0.2"), ("0.9", "0.8"), ("min", "max"), ("[rate()", "[-rate()")
    assert len({key(SCRIPT), *(key(SCRIPT.replace(*edit)) for edit in edits)}) == 5


def test_a_modules_model_counts_by_the_source_that_was_loaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_model.py").write_text(SCRIPT)
    module = importlib.import_module("own_model")
    try:

        class Derived(module.Mine):
            pass

        before = fingerprint(module.Mine()), fingerprint(Derived())
        (tmp_path / "own_model.py").write_text(SCRIPT.replace("0.1", "0.25"))
        assert fingerprint(module.Mine()) == before[0]
        importlib.reload(module)
        assert fingerprint(module.Mine()) not in before
        assert fingerprint(Derived()) not in before
    finally:
        del sys.modules["own_model"]


def test_objects_count_by_their_state_and_what_cannot_be_read_never_matches():
    def ring(size):
        failures = sp.Failures()
        failures.itself, failures.size = failures, size
        return failures

    assert fingerprint(ring(1)) == fingerprint(ring(1)) != fingerprint(ring(2))
    assert fingerprint(lock := threading.Lock()) != fingerprint(lock)
