"""What a `[[question]]` is."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pydantic import Field

from sensorproof.analysis.estimates import Estimate, estimate
from sensorproof.analysis.results import AS_MODELLED, Answer, AnswerRow, Ranking
from sensorproof.core import limits
from sensorproof.core.errors import SensorproofError
from sensorproof.core.metrics import Metric
from sensorproof.core.settings import Name, Settings
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
from sensorproof.study.lab import Lab, Run
from sensorproof.study.stresses import Stress

if TYPE_CHECKING:
    from sensorproof.study.study import Study

Answerer = Callable[[Mapping[str, Design], str, Lab], Answer]
"""Takes the study's designs, the recommended one's name, and the lab."""


class Question(Settings):
    stress: Name = AS_MODELLED
    """The stress under which it is asked."""
    metric: str | None = None
    """By default the one that decides the study."""
    replications: int | None = Field(None, ge=2, le=limits.REPLICATIONS)
    """For each value in the answer. By default the study's, up to 200."""

    @abstractmethod
    def prepare(self, study: "Study") -> Answerer:
        """Raise `InputError` now for keys that do not fit the study."""

    def count(self, study: "Study") -> int:
        return self.replications or min(study.simulation.replications, 200)

    def chosen_metric(self, study: "Study") -> Metric:
        return study.metric(self.metric, "metric") if self.metric else study.deciding_metric


@dataclass(frozen=True)
class Asked:
    """One design, with all that a question about it needs."""

    study: "Study"
    design: Design
    stress: Stress
    metric: Metric
    replications: int
    lab: Lab

    @property
    def placement(self) -> Placement:
        return self.study.scenario.placement(self.design.sensors)

    def run(self, placement: Placement, broken: Placement = ()) -> Run:
        return Run(self.stress, placement, self.replications, broken=broken)

    def measure(self, runs: Sequence[Run], activity: str) -> list[Estimate]:
        tallies = zip(runs, self.lab.play(runs, activity), strict=True)
        found = [estimate(tally, run.stress.metrics, self.metric.name) for run, tally in tallies]
        if not all(found):
            raise SensorproofError(
                f"{activity}: in some cases nothing was measured for {self.metric.name}. "
                "Give the question another metric."
            )
        return [value for value in found if value]

    def row(self, label: str, value: Estimate, sensors: Placement = ()) -> AnswerRow:
        named = list(self.study.scenario.sensors(sensors))
        return AnswerRow(label=label, sensors=named, value=value.value, ci=value.interval(0.95))

    def ranking(self, **fields: Any) -> Ranking:
        about = {"design": self.design.name, "stress": self.stress.name, "metric": self.metric.name}
        return Ranking(**about, **fields)


class DesignQuestion(Question):
    design: Name | None = None
    """By default the recommended one."""

    def prepare(self, study: "Study") -> Answerer:
        stress, metric = study.stress(self.stress, "stress"), self.chosen_metric(study)
        if self.design:
            study.design_plan(self.design, "design")
        self.check(study)

        def answer(designs: Mapping[str, Design], recommended: str, lab: Lab) -> Answer:
            design = designs[self.design or recommended]
            return self.answer(Asked(study, design, stress, metric, self.count(study), lab))

        return answer

    def check(self, study: "Study") -> None:
        """Further checks of the question's own keys."""

    @abstractmethod
    def answer(self, asked: Asked) -> Answer: ...
