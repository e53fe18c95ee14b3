"""The loop in Python, from classes of settings in place of keys."""

import shutil
import tomllib
import warnings

import pytest

import sensorproof as sp
from sensorproof.execution.fingerprint import fingerprint
from sensorproof.study.registry import KINDS
from tools.public_names import is_ours

ROOM = sp.DetectionSettings(case="small-room", p_fail=0.1)
CORNERS = ["s1", "s4", "s45", "s48"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [name for name in KINDS if is_ours(KINDS[name].settings)])
def test_settings_build_the_scenario_that_their_keys_do(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(KINDS[kind].starter, tmp_path / kind))
    keys = tomllib.loads((tmp_path / kind / "study.toml").read_text("utf-8"))["scenario"]
    del keys["kind"]
    typed = sp.build_scenario(KINDS[kind].settings(**keys))
    assert fingerprint(typed) == fingerprint(sp.build_scenario(kind, **keys))


def test_a_keyword_replaces_a_setting():
    assert set(sp.build_scenario(ROOM, p_fail=0.3).sites.p_fail.round(9)) == {0.3}


def test_a_method_in_place_of_the_name_is_warned_of():
    room = sp.build_scenario(ROOM)
    with pytest.warns(UserWarning, match=r"write method='respire\+\+'"):
        assert sp.find_design(room, "respire++", sensors=CORNERS).name == "respire++"
    with warnings.catch_warnings(action="error"):
        found = sp.find_design(room, "random", method=sp.RandomDesign(count=30))
    assert found.method == "random"


def test_a_method_of_another_kind_is_refused():
    with pytest.raises(sp.InputError, match="a detection study has no method KShortest"):
        sp.find_design(sp.build_scenario(ROOM), method=sp.KShortest())


def test_a_typed_study_gives_the_numbers_of_its_keys():
    typed = sp.simulate(
        ROOM,
        sp.DesignSettings(name="corners", sensors=CORNERS),
        sp.StressSettings(name="worn", noise=sp.Degraded(miss=0.2)),
        replications=10,
        options=sp.SamplingOptions(duration=5),
        requirements=[sp.Requirement(metric="detection_probability", at_least=0.99)],
        questions=[sp.Sweep(parameter="stress.noise.miss", stress="worn", values=[0.1, 0.5])],
    )
    plain = sp.simulate(
        {"kind": "detection", "case": "small-room", "p_fail": 0.1},
        {"name": "corners", "sensors": CORNERS},
        {"name": "worn", "noise": {"model": "degraded", "miss": 0.2}},
        replications=10,
        duration=5,
    )
    assert typed.comparisons == plain.comparisons
    assert {check.verdict for check in typed.requirements} == {"missed"}
    mild, harsh = typed.answers[0].points
    assert mild.realized > harsh.realized
