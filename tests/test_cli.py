import csv
import json
import subprocess
import sys

import pytest

from tests.command_line import sensorproof
from tests.corridors import link_table, paper_errors

STUDY = """\
format = 1
seed = 7

[scenario]
kind = "corridor"
link_errors = "links.csv"
max_sensors = 3
p_fail = 0.01

[[design]]
name = "reliable"

[[design]]
name = "as-built"
sensors = ["1", "3", "4"]

[simulation]
replications = 40
"""


def write_study(folder, text=STUDY):
    table = link_table(paper_errors())
    with (folder / "links.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows([table, *zip(*table.values(), strict=True)])
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    ended = sensorproof("run", write_study(folder), "--out", folder / "out")
    assert ended.status == 0, ended.err
    assert str(folder / "out" / "report.html") in ended.out
    return folder / "out"


def test_results_follow_the_public_contract(finished):
    results = json.loads((finished / "results.json").read_bytes())
    reliable, built = results["designs"]
    assert results["format"] == 1
    assert (reliable["status"], reliable["bound"]) == ("optimal", reliable["objective"])
    assert (built["status"], built["cost"], built["sensors"][0]["site"]) == ("given", 3, "1")
    row = results["comparisons"][1]
    assert (row["design"], row["stress"], row["metric"]) == (
        "as-built",
        "as-modelled",
        "link_error",
    )
    assert (row["nominal"], row["expected"]) == pytest.approx((2089.79, 2050.66), abs=0.01)
    assert row["ci"][0] < row["realized"] < row["ci"][1]
    assert row["verdict"] == "consistent"


def test_the_rows_of_the_replications_give_back_the_summary(finished):
    summary, rows = (
        [
            r
            for r in csv.DictReader((finished / name).read_text().splitlines())
            if r["design"] == "as-built"
        ]
        for name in ("summary.csv", "replications.csv")
    )
    total = sum(float(row["weight"]) * float(row["link_error"]) for row in rows)
    mean = total / sum(float(row["weight"]) for row in rows)
    assert mean == pytest.approx(float(summary[0]["realized"]))


def test_a_stored_design_can_be_given_again(finished, tmp_path):
    stored = (finished / "designs" / "as-built.csv").as_posix()
    study = write_study(tmp_path, STUDY.replace('["1", "3", "4"]', f'"{stored}"'))
    assert sensorproof("optimize", study, "--out", tmp_path / "out").status == 0
    assert (tmp_path / "out/designs/as-built.csv").read_text() == (finished / stored).read_text()
    assert "designs only" in sensorproof("report", tmp_path / "out").err


def test_the_report_is_drawn_again_from_the_results_alone(finished, tmp_path):
    (tmp_path / "results.json").write_bytes((finished / "results.json").read_bytes())
    assert sensorproof("report", tmp_path, "--figures", "pdf").status == 0
    assert (tmp_path / "report.html").read_bytes() == (finished / "report.html").read_bytes()
    assert (tmp_path / "figures" / "detectors.pdf").read_bytes().startswith(b"%PDF")


def test_a_copy_of_earlier_results_cannot_replace_the_later_ones(finished, tmp_path):
    stored = json.loads((finished / "results.json").read_bytes())
    (tmp_path / "results.json").write_text(json.dumps(stored))
    (tmp_path / "old.json").write_text(json.dumps(stored | {"title": "Earlier"}))
    before = contents(tmp_path)
    assert sensorproof("report", tmp_path / "old.json").status == 2
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("max_sensors", "max_sensor", 2, "line 7 (scenario.max_sensor): this key is not known"),
        ("0.01", "1.5", 2, "line 8 (scenario.p_fail): 1.5 cannot be used. It should be less"),
        ("0.01", "{ hub = 1, fra = 0.1 }", 2, "Did you mean 'far'?"),
        ('"corridor"', '"coridor"', 2, "Did you mean 'corridor'?"),
        ('"links.csv"', '"gone.csv"', 2, "gone.csv"),
        ('"3", "4"', '"9"', 2, "line 15 (design[2].sensors): there is no site '9'"),
        ('"as-built"', '"Reliable"', 2, "the name 'Reliable' is taken"),
        ("seed = 7", "seed = ", 2, "line 2, column 8: this is not valid TOML"),
        ("seed = 7", "seed = " + "[" * 5000, 2, "nested deeper"),
        ("format = 1", "format = 2", 2, "newer than this sensorproof"),
        ("= 40", "= 1000000000", 2, "less than or equal to 1000000"),
        ("[simulation]", '[[stress]]\nname="x"\nnoise="gaussian"\n[simulation]', 2, "(stress[1])"),
        ("max_sensors = 3", "budget = 0.5", 3, "Raise it to at least 1."),
    ],
)  # fmt: skip
def test_a_bad_study_is_explained_and_touches_nothing(
    finished, tmp_path, old, new, status, message
):
    before = contents(finished)
    ended = sensorproof("run", write_study(tmp_path, STUDY.replace(old, new)), "--out", finished)
    assert ended.status == status
    assert message in ended.err
    assert contents(finished) == before


def test_check_reports_every_problem_at_once(tmp_path):
    text = STUDY.replace("seed", "sede").replace("replications", "replicatons")
    study = write_study(tmp_path, text.replace('name = "reliable"', 'name = "a"\nmethod = "exakt"'))
    (tmp_path / "links.csv").write_text("from,to,error\nstart,1,many\n1,end,-4\nstart,end,2\n")
    errors = sensorproof("check", study).err
    for part in ("'seed'", "'replications'", "'exact'", "row 2", "row 3"):
        assert part in errors


def test_check_finds_a_method_that_does_not_suit_the_scenario(tmp_path):
    unsuited = 'name = "a"\nmethod = "k-shortest"\ncandidates = [["1", "9"]]'
    checked = sensorproof(
        "check", write_study(tmp_path, STUDY.replace('name = "reliable"', unsuited))
    )
    assert checked.status == 2
    assert "candidates" in checked.err
    assert "'9'" in checked.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_is_understood(tmp_path, encoding):
    study = write_study(tmp_path)
    study.write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    assert "A corridor scenario with 4 sites" in sensorproof("check", study).out


@pytest.mark.parametrize(("limit", "status"), [(0.001, 4), (1000, 0)])
def test_strict_fails_on_a_missed_requirement(tmp_path, limit, status):
    text = f'{STUDY}[[requirement]]\nmetric = "link_error"\nat_most = {limit}\n'
    arguments = "run", write_study(tmp_path, text), "--out", tmp_path / "out", "--strict"
    assert sensorproof(*arguments).status == status


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "sites.csv").write_text("mine")
    assert sensorproof("init", "corridor", tmp_path).status == 2
    assert contents(tmp_path) == {tmp_path / "sites.csv": b"mine"}


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "sensorproof", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pydantic", "rich", "matplotlib"}
