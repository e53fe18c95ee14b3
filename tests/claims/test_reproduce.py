import copy
import csv
import json
from unittest import mock

import pytest

from sensorproof.claims import audit
from sensorproof.claims.papers import corridor
from sensorproof.claims.papers.corridor.example import worked_example
from sensorproof.claims.publications import publication
from sensorproof.claims.records import Reproduction
from sensorproof.study.run import open_runner
from tests.command_line import sensorproof


@pytest.fixture(scope="module", autouse=True)
def _only_the_worked_example():
    with mock.patch.object(corridor, "case_study", return_value=()):
        yield


@pytest.fixture(scope="module")
def finished(_only_the_worked_example, tmp_path_factory):
    out = tmp_path_factory.mktemp("claims")
    ended = sensorproof("reproduce", "corridor", "--out", out)
    assert ended.status == 0, ended.err
    return out


def claims_in(out):
    return Reproduction.model_validate_json((out / "claims.json").read_bytes()).claims


def test_tables_2_to_5_are_reproduced(finished):
    claims = claims_in(finished)
    assert {claim.where for claim in claims} >= {"Tables 2 and 3", "Table 4", "Table 5"}
    assert all(claim.ruling.verdict.startswith("reproduced") for claim in claims)
    [expected] = [claim for claim in claims if claim.simulated]
    assert expected.computed.values[0] == pytest.approx(2050.66, abs=0.01)
    assert expected.simulated.values[0] == pytest.approx(2050.66, rel=0.01)


def test_the_three_files_hold_the_same_claims(finished):
    claims = claims_in(finished)
    rows = list(csv.DictReader((finished / "claims.csv").read_text("utf-8").splitlines()))
    assert [(row["claim"], row["verdict"], row["format"]) for row in rows] == [
        (claim.statement, claim.ruling.verdict, "1") for claim in claims
    ]
    assert "2050.66" in [row["published"] for row in rows]
    assert json.loads((finished / "claims.json").read_bytes())["format"] == 1
    page = (finished / "report.html").read_text("utf-8")
    assert all(claim.computed.text in page for claim in claims)


def test_a_second_run_searches_for_nothing(finished):
    before = claims_in(finished)
    with mock.patch.object(audit, "solve_design", side_effect=AssertionError):
        assert sensorproof("reproduce", "corridor", "--out", finished).status == 0
    assert claims_in(finished) == before


def test_verdicts_follow_the_published_numbers():
    paper = copy.deepcopy(publication("corridor"))
    paper["table_3"]["errors"][2][1] += 0.02
    paper["table_5"]["expected"][2] = 10
    with open_runner(workers=1) as (runner, _):
        claims = worked_example(audit.Audit(runner), paper).claims
    failed = [claim.where for claim in claims if claim.ruling.verdict == "not reproduced"]
    assert failed == ["Tables 2 and 3", "Table 5"]


def test_an_unknown_kind_is_explained_and_touches_nothing(tmp_path):
    ended = sensorproof("reproduce", "coridor", "--out", tmp_path / "out")
    assert (ended.status, "Did you mean 'corridor'?" in ended.err) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["report.html", "results.json"])
def test_other_files_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert sensorproof("reproduce", "corridor", "--out", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
