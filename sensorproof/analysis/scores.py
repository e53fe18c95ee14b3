"""Each design's value of a metric, averaged over some stresses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sensorproof.analysis import wording
from sensorproof.analysis.comparison import Trial
from sensorproof.analysis.estimates import Estimate, combine
from sensorproof.analysis.verdicts import Contrast, contrast
from sensorproof.core import histogram
from sensorproof.core.metrics import LEAST_COUNTED, Metric
from sensorproof.scenarios.design import Design


@dataclass(frozen=True)
class Scores:
    trials: Sequence[Trial]
    """Those that are compared or averaged have the same replications."""

    @property
    def stresses(self) -> list[str]:
        return list(dict.fromkeys(trial.stress for trial in self.trials))

    def under(self, stress: str) -> "Scores":
        return Scores([trial for trial in self.trials if trial.stress == stress])

    def trials_of(self, design: Design) -> list[Trial]:
        return [trial for trial in self.trials if trial.design == design.name]

    def worded(self, metric: Metric) -> Metric:
        """With the labels that these stresses give it."""
        own = (m.label for trial in self.trials for m in trial.metrics if m.name == metric.name)
        return replace(metric, label=wording.either(own) or metric.label)

    def of(self, design: Design, metric: Metric) -> Estimate | None:
        """None unless it was measured under every stress."""
        own = [trial.estimate(metric.name) for trial in self.trials_of(design)]
        if not own or not all(own):
            return None
        return combine([found for found in own if found], [1 / len(own)] * len(own))

    def loss(self, design: Design, metric: Metric) -> float:
        found = self.of(design, metric)
        return metric.loss(found.value) if found else float("inf")

    def contrast(self, design: Design, other: Design, metric: Metric, level: float) -> Contrast:
        """How `design` compares with `other`, at this confidence level."""
        first, second = self.of(design, metric), self.of(other, metric)
        return contrast(first, second, metric, level) if first and second else "inconclusive"

    def poor(self, design: Design, metric: Metric) -> bool:
        if metric.poor is None or not self.of(design, metric):
            return False
        return self.loss(design, metric) > metric.loss(metric.poor)

    def understated(self, design: Design, metric: Metric) -> bool:
        """Whether an error looks small only because many attempts gave no position."""
        for trial in self.trials_of(design):
            strict = trial.estimate(metric.strict.name) if metric.strict_series else None
            counted = trial.estimate(metric.counted_by)
            if strict and strict.value >= histogram.ENDLESS:
                return True
            if counted and counted.value < LEAST_COUNTED:
                return True
        return False
