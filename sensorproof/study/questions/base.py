"""What the questions about one design share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sensorproof.analysis.estimates import Estimate, estimate
from sensorproof.analysis.results import Answer, AnswerRow, Ranking, RequirementCheck
from sensorproof.core.errors import SensorproofError
from sensorproof.core.metrics import Metric
from sensorproof.core.settings import Name
from sensorproof.execution.runner import Run, Runner
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
from sensorproof.study.question import Question
from sensorproof.study.stresses import Stress
from sensorproof.study.study import Answerer, Study


@dataclass(frozen=True)
class QuestionContext:
    """One design, with all that a question about it needs."""

    study: Study
    design: Design
    stress: Stress
    metric: Metric
    replications: int
    runner: Runner

    @property
    def placement(self) -> Placement:
        return self.study.scenario.placement(self.design.sensors)

    def run(self, placement: Placement, broken: Placement = ()) -> Run:
        return Run(self.stress, placement, self.replications, broken=broken)

    def measure(self, runs: Sequence[Run], activity: str) -> list[Estimate]:
        tallies = zip(runs, self.runner.play(runs, activity), strict=True)
        found = [estimate(tally, run.stress.metrics, self.metric.name) for run, tally in tallies]
        if not all(found):
            raise SensorproofError(
                f"{activity}: in some cases nothing was measured for {self.metric.name}. "
                "Give the question another metric."
            )
        return [value for value in found if value]

    def row(
        self,
        label: str,
        value: Estimate,
        sensors: Placement = (),
        checks: Sequence[RequirementCheck] = (),
    ) -> AnswerRow:
        named = list(self.study.scenario.sensors(sensors))
        return AnswerRow(
            label=label,
            sensors=named,
            value=value.value,
            ci=value.interval(0.95),
            requirements=list(checks),
        )

    def ranking(self, **fields: Any) -> Ranking:
        about = {"design": self.design.name, "stress": self.stress.name, "metric": self.metric.name}
        return Ranking(**about, **fields)


class DesignQuestion(Question):
    design: Name | None = None
    """By default the recommended one."""

    def prepare(self, study: Study) -> Answerer:
        stress, metric = study.stress(self.stress, "stress"), self.chosen_metric(study)
        if self.design:
            study.design_plan(self.design, "design")
        self.check(study)

        def answer(designs: Mapping[str, Design], recommended: str, runner: Runner) -> Answer:
            design = designs[self.design or recommended]
            return self.answer(
                QuestionContext(study, design, stress, metric, self.count(study), runner)
            )

        return answer

    def check(self, study: Study) -> None:
        """Further checks of the question's own keys."""

    @abstractmethod
    def answer(self, asked: QuestionContext) -> Answer: ...
