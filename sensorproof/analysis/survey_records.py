"""Measured beside simulated, as stored with the results."""

from dataclasses import dataclass
from typing import Any, Literal

from sensorproof.analysis.records import Record


class SurveyComparison(Record):
    """One metric of one survey."""

    survey: int
    """Counts the study's surveys from 1."""
    design: str
    stress: str
    metric: str
    label: str
    unit: str
    measured: float
    measured_ci: tuple[float, float]
    simulated: float
    simulated_ci: tuple[float, float]
    verdict: Literal["consistent", "worse", "better", "inconclusive"]
    """Of the measured value, against the simulated one."""


class SurveyDetails(Record):
    """What the report says and draws of one survey."""

    survey: int
    design: str
    stress: str
    findings: list[str]
    drawing: dict[str, Any]
    """What the kind's figures of a survey need."""


@dataclass(frozen=True)
class SurveyFindings:
    comparisons: list[SurveyComparison]
    details: SurveyDetails
