"""A short audit of each paper: its own checks, on its smaller instances and with less time."""

import importlib
from unittest import mock

import pytest

from sensorproof.claims.audit import Audit
from sensorproof.claims.page import reproduction_files
from sensorproof.claims.papers import coverage
from sensorproof.claims.publications import publication, published_table
from sensorproof.claims.records import Paper, Reproduction
from sensorproof.study.run import open_runner

pytestmark = pytest.mark.slow


def audited(kind, paper, time_scale):
    """The claims that the paper states, after drawing their page."""
    check = importlib.import_module(f"sensorproof.claims.papers.{kind}").check
    with open_runner(workers=1) as (runner, _):
        topics = list(check(Audit(runner, time_scale=time_scale), paper))
    checked = Paper(kind=kind, authors="", citation="", topics=topics, seconds=0)
    files = dict(
        reproduction_files(Reproduction(version="", created="", full=False, papers=[checked]))
    )
    assert "".join(files["report.html"]).count('data-label="Verdict"') == len(checked.claims)
    assert not any("formula disagree" in claim.remark for claim in checked.claims)
    return [claim for claim in checked.claims if not claim.implied]


def where(claims, verdict):
    return [claim.where for claim in claims if claim.ruling.verdict == verdict]


def about(claims, words):
    return [claim for claim in claims if words in claim.statement]


def test_danczyk_di_and_liu():
    paper = publication("corridor")
    paper["case_study"] |= {"sites": 20, "max_sensors": 5}
    claims = audited("corridor", paper, 0.5)
    assert not where(claims, "not reproduced")
    assert where(claims, "holds on a stand-in").count("Table 6") == 3


def test_an_xie_and_ouyang():
    paper = publication("trilateration")
    paper["table_1"], paper["table_2"] = paper["table_1"][:4], paper["table_2"][:4]
    claims = audited("trilateration", paper, 0.2)
    assert where(claims, "reproduced under a stated convention") == ["Table 1"] * 8
    assert where(claims, "not reproduced")[:2] == ["Section 4.1", "Fig. 4"]


def test_chiu_and_lin():
    paper = publication("discrimination")
    paper["figure_4"]["radii"], paper["figure_15"]["points"] = [1, 5, 8], [50]
    paper["figure_5"]["radius_sets"] = [[4, 5, 6]]
    paper["figures_6_and_7"]["radius_sets"] = [[5]]
    claims = audited("discrimination", paper, 0.25)
    assert where(claims, "improved")  # which of them, in so short a search, depends on the machine
    assert about(claims, "tiling lays")[0].computed.values == (65,)
    assert not where(claims, "not reproduced")


def test_kim_and_park():
    small = [row for row in published_table("kim-park-table.csv") if int(row["size"]) <= 5]
    with mock.patch.object(coverage, "published_table", return_value=small):
        claims = audited("coverage", publication("coverage"), 1)
    assert where(about(claims, "least cost"), "reproduced") == ["Table 5-3"] * len(small)
    assert len(where(about(claims, "heuristic's cost"), "not reproduced")) == 2
    assert not where(about(claims, "relaxation of problem B, requirement 2"), "not reproduced")


def test_gungor_rosing_and_aksanli():
    paper = publication("detection")
    paper["counts"] = paper["counts"][-1:]
    for table in ("table_1", "table_2", "table_3"):
        paper[table] = paper[table][-1:]
    claims = audited("detection", paper, 0.3)
    fewest = about(claims, "The fewest sensors")
    assert [claim.computed.values[0] for claim in fewest] == [7, 8, 9, 11]
    assert all("walls only" in claim.ruling.basis for claim in fewest)
    assert not where(claims, "improved")
    for claim in about(claims, "Mean detectability"):
        assert claim.computed.values[0] == pytest.approx(claim.published.values[0], rel=0.08)
