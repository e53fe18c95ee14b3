"""Danczyk, Di and Liu: the worked example, and the case study's conclusions on a stand-in."""

from collections.abc import Iterator

from sensorproof.analysis.claims.records import Topic
from sensorproof.claims.bench import Bench, Published
from sensorproof.claims.corridor.case_study import case_study
from sensorproof.claims.corridor.example import worked_example


def check(bench: Bench, paper: Published) -> Iterator[Topic]:
    bench.begin("Corridor: the worked example")
    yield worked_example(bench, paper)
    bench.begin("Corridor: the case study")
    yield from case_study(bench, paper)
