"""What `best` and `cheapest` leave with a design, and what the run then finds around it."""

from typing import Literal

from sensorproof.analysis.records import Record
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Sensor

SEARCH_DETAILS = "search"
"""The key of a design's `details` that holds its `SearchRecord`."""


class Alternative(Record):
    sensors: list[Sensor]
    losses: list[list[Sensor]] = []
    """Under `survive`: the sets of sensors whose loss is predicted to do the most harm."""


class Shortfall(Record):
    """Where the nearest design misses a requirement."""

    requirement: str
    stress: str
    places: list[list[float]]
    """Metres, the worst first."""


class SearchRecord(Record):
    aims: list[tuple[str, str]]
    """The stresses and metrics that the design was searched for."""
    survive: int = 0
    alternatives: list[Alternative] = []
    """Of `cheapest`: its answer first, then designs that cost a little less and a little more."""
    shortfalls: list[Shortfall] = []
    remedies: list[str] = []
    """What would help, if the search could not meet the requirements."""


class CurvePoint(Record):
    """The best design found at one cost, with its simulated metric."""

    cost: float
    sensors: int
    chosen: bool
    value: float | None
    ci: tuple[float, float] | None
    verdict: Literal["met", "missed", "unsure"]
    lost: list[str] = []
    """The sites of the sensors that were down throughout: the worst of the sets that were tried."""


class CostCurve(Record):
    """Cost against one requirement's measure, around a `cheapest` design."""

    design: str
    requirement: str
    stress: str
    measure: str
    unit: str
    limit: float
    survive: int = 0
    points: list[CurvePoint]
    """By rising cost."""

    @property
    def chosen(self) -> CurvePoint:
        """The point that became the design."""
        return next(point for point in self.points if point.chosen)


def search_record(design: Design) -> SearchRecord | None:
    stored = design.details.get(SEARCH_DETAILS)
    return SearchRecord.model_validate(stored) if stored else None
