"""Danczyk, Di and Liu: the worked example, and the case study's conclusions on a stand-in."""

from collections.abc import Iterator

from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.papers.corridor.case_study import case_study
from sensorproof.claims.papers.corridor.example import worked_example
from sensorproof.claims.records import Topic


def check(audit: Audit, paper: Published) -> Iterator[Topic]:
    audit.begin("Corridor: the worked example")
    yield worked_example(audit, paper)
    audit.begin("Corridor: the case study")
    yield from case_study(audit, paper)
