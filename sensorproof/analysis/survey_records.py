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


class SubsetRanking(Record):
    """The median error with each of many subsets of the sensors, and Spearman's correlations."""

    sizes: list[int]
    measured: list[float]
    simulated: list[float]
    correlation: float | None
    """Of measured with simulated. None where either does not vary."""
    at_equal_size: float | None
    """The same among subsets of one size, averaged over the sizes."""
    between_halves: float | None
    """Of one half of the measured places with the other: what the data itself can do."""

    @property
    def holds(self) -> bool:
        """At least 0.8, or within 0.1 of what the data can do."""
        wanted = 0.8 if self.between_halves is None else min(0.8, self.between_halves - 0.1)
        return self.correlation is not None and self.correlation >= wanted

    @property
    def finding(self) -> str:
        """How well the simulation ranks the subsets, in a sentence."""
        subsets = f"{len(self.sizes):,} subsets of the anchors"
        if self.correlation is None:
            return f"The simulation cannot rank {subsets}: their median errors do not differ."
        alike, halves = self.at_equal_size, self.between_halves
        return (
            f"Simulated and measured median errors rank {subsets} with a correlation of "
            f"{self.correlation:.2f}{'' if alike is None else f' ({alike:.2f} at equal size)'}"
            f"{'' if halves is None else f'; two halves of the survey agree by {halves:.2f}'}."
            f"{'' if self.holds else ' Do not rely on this model to choose between layouts.'}"
        )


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
    ranking: SubsetRanking | None = None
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
