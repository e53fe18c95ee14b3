"""The files of a reproduction: the page, a table, and the record."""

from collections.abc import Iterable, Iterator
from typing import Any

import jinja2

from sensorproof.analysis.exports import csv_lines
from sensorproof.analysis.report.charts import drawing_style, grouped
from sensorproof.analysis.report.page import templates
from sensorproof.claims.figures import plot_chart
from sensorproof.claims.records import VERDICTS, Claim, Paper, Reproduction, tally
from sensorproof.claims.rules import RULES


def reproduction_files(reproduction: Reproduction) -> Iterator[tuple[str, Iterable[str]]]:
    rows = [_row(paper, claim) for paper in reproduction.papers for claim in paper.claims]
    yield "claims.csv", csv_lines(list(rows[0]), (row.values() for row in rows))
    yield "report.html", [_page(reproduction)]
    yield "claims.json", [reproduction.model_dump_json(indent=1), "\n"]


def _page(reproduction: Reproduction) -> str:
    with drawing_style():
        charts = {
            (paper.kind, topic.title): grouped(map(plot_chart, topic.plots))
            for paper in reproduction.papers
            for topic in paper.topics
        }
    shared = templates()
    assert shared.loader
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader("sensorproof.claims"), shared.loader])
    page = shared.overlay(loader=loader).get_template("claims.html")
    return page.render(
        reproduction=reproduction, charts=charts, verdicts=VERDICTS, rules=RULES, tally=tally
    )


def _row(paper: Paper, claim: Claim) -> dict[str, Any]:
    """A reading of one number goes in as that number, and any other as its text."""
    row: dict[str, Any] = {
        "kind": paper.kind,
        "paper": paper.authors,
        "where": claim.where,
        "claim": claim.statement,
        "implied": str(claim.implied).lower(),
    }
    readings = {name: getattr(claim, name) for name in ("published", "computed", "simulated")}
    for name, reading in readings.items():
        row[name] = reading and (reading.values[0] if len(reading.values) == 1 else reading.text)
        if name != "published":
            ends = reading.interval if reading and reading.interval else (None, None)
            row[f"{name}_low"], row[f"{name}_high"] = ends
    numbers = [reading for reading in readings.values() if reading and len(reading.values) == 1]
    return row | {
        "unit": numbers[0].unit.replace("%", "share") if numbers else "",
        "verdict": claim.ruling.verdict,
        "rule": claim.ruling.rule,
        "basis": claim.ruling.basis,
        "note": claim.remark,
    }
