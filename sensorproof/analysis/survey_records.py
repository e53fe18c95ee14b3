"""Measured beside simulated, as stored with the results."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sensorproof.analysis.records import Record
from sensorproof.core.errors import listing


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


class SurveyCurves(Record):
    """The distribution of one quantity, as quantiles at equally spaced levels."""

    label: str
    unit: str
    measured: list[float]
    simulated: list[float]


class SurveyDetails(Record):
    """What the report says and draws of one survey."""

    survey: int
    design: str
    stress: str
    findings: list[str]
    drawing: dict[str, Any] = {}
    """What the kind's figures of a survey need."""
    file: str = ""
    curves: list[SurveyCurves] = []
    fitted_on_same_data: bool = False
    """Whether the stress was fitted to these very measurements, so that agreement proves little."""
    warnings: list[str] = []

    @property
    def section(self) -> str:
        """Where the report puts this survey's figures."""
        return f"survey {self.survey}"


def survey_verdict(rows: Sequence[SurveyComparison]) -> str:
    """One sentence on all the metrics of a survey."""
    labels = {
        verdict: listing(row.label for row in rows if row.verdict == verdict)
        for verdict in ("worse", "better", "consistent", "inconclusive")
    }
    if differing := [
        f"{v} than simulated in {labels[v]}" for v in ("worse", "better") if labels[v]
    ]:
        return f"The measurements are {', and '.join(differing)}."
    if not labels["inconclusive"]:
        return "The measurements agree with the simulation."
    if not labels["consistent"]:
        return "The survey is too small to confirm or refute the simulation."
    return (
        f"The measurements agree with the simulation in {labels['consistent']}, "
        f"but are too few to settle {labels['inconclusive']}."
    )


@dataclass(frozen=True)
class SurveyFindings:
    """What comparing one survey with the simulation gave."""

    comparisons: list[SurveyComparison]
    details: SurveyDetails
