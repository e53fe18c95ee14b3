"""`method = "feedback"`: search against a simulated metric, and keep only a proven gain."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import Literal

from pydantic import Field

from sensorproof.analysis.aims import Aim
from sensorproof.analysis.feedback import FeedbackRecord, RoundRecord
from sensorproof.analysis.results import AS_MODELLED
from sensorproof.core.errors import InputError, Problems, suggestion
from sensorproof.core.metrics import at_worst_place
from sensorproof.core.settings import Name
from sensorproof.core.streams import Streams
from sensorproof.execution.runner import Runner
from sensorproof.optimize.method import Search
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
from sensorproof.study.feedback.judge import SimulatedLoss
from sensorproof.study.feedback.moves import Moves
from sensorproof.study.feedback.search import FeedbackSearch, Round
from sensorproof.study.study import DesignPlan, Study, StudyMethod

_SEARCH_SHARE = 0.85
"""Of the time limit. The rest is for the verdict."""
_VERDICT_CONFIDENCE = 0.99
_VERDICT_REPLICATIONS = 1000


class Feedback(StudyMethod):
    """Improves an earlier design by a local search against the simulator."""

    start: Name
    """The design to begin from, listed earlier in the study. The result costs no more."""
    stress: Name = AS_MODELLED
    """The stress to do well under."""
    metric: str | None = None
    """By default the kind's headline."""
    statistic: Literal["mean", "quantile", "cvar", "worst"] = "mean"
    """The metric as reported; its quantile or CVaR over replications; or at the worst place."""
    level: float = Field(0.9, ge=0.5, le=0.999)
    """Of the quantile or CVaR: 0.9 looks at the worst tenth of the replications."""
    rounds: int = Field(200, ge=1)
    """The most rounds. A search that ends by this, and not by time, is exactly repeatable."""
    keep_requirement: bool = True
    """Whether every point must stay covered, or told apart, as the scenario requires."""

    def check(self, study: Study, plan: DesignPlan) -> None:
        problems, names = Problems(), [other.name for other in study.designs]
        with problems.collect():
            start = study.design_plan(self.start, "start").source
            if names.index(self.start) >= names.index(plan.name):
                raise InputError(
                    f"'{self.start}' is not made before this design",
                    place="start",
                    remedy="List it earlier in the study",
                )
            if isinstance(start, Design) and start.violations:
                raise InputError(
                    f"'{self.start}' breaks the scenario's limits: {'; '.join(start.violations)}",
                    place="start",
                    remedy="Loosen the limits, or start from another design",
                )
        with problems.collect():
            self._aim(study)
        if plan.ignore_failures:
            problems.add(
                "feedback meets the failures of its stress",
                place="ignore_failures",
                remedy='Remove it, and give the stress failures = "none"',
            )
        problems.raise_if_any()

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.start,)

    def inputs(self, study: Study, earlier: Mapping[str, Design]) -> object:
        return earlier[self.start].sensors, study.stress(self.stress, "stress").key

    def design(
        self, study: Study, plan: DesignPlan, earlier: Mapping[str, Design], runner: Runner
    ) -> Design:
        scenario, aim = study.scenario, self._aim(study)
        judge = SimulatedLoss([(study.stress(self.stress, "stress"), aim)], runner.workers)
        start = scenario.placement(earlier[self.start].sensors)
        random = Streams(study.seed, scope="optimizer").generator("feedback")
        moves = Moves(scenario, start, self.keep_requirement, random, study.kind.requirement_model)
        search = FeedbackSearch(judge, moves, start)
        # Only now, with the kernels compiled, so that a first run searches as long as a later one.
        whole, searching = (Search(share * plan.time_limit, random) for share in (1, _SEARCH_SHARE))
        rounds = list(islice(search.rounds(searching), self.rounds))
        found = next((done.found for done in reversed(rounds) if done.kept), start)

        verdict = None
        if found != start:
            unseen = range(_VERDICT_REPLICATIONS)
            verdict = judge.duel((start, found), unseen, "feedback verdict", whole)
        improved = verdict is not None and verdict.won(_VERDICT_CONFIDENCE)
        final = found if improved else start
        record = FeedbackRecord(
            start=self.start,
            stress=self.stress,
            metric=aim.metric.name,
            label=aim.label,
            rounds=[_round_record(done, aim, scenario) for done in rounds],
            improved=improved,
            before=verdict and aim.value(verdict.before.value),
            after=verdict and aim.value(verdict.after.value),
            gain_ci=verdict and verdict.gain.interval(0.95),
            replications=verdict.replications if verdict else 0,
            objective_before=scenario.objective(start),
            objective_after=scenario.objective(final),
        )
        design = Design.given(scenario, final, plan.name)
        return replace(
            design,
            status="feasible",
            method="feedback",
            seconds=whole.elapsed,
            notes=(record.summary(aim.metric.unit), *design.notes),
            details={**design.details, "feedback": record.model_dump(mode="json")},
        )

    def _aim(self, study: Study) -> Aim:
        metrics = study.stress(self.stress, "stress").metrics
        by_name = {metric.name: metric for metric in metrics}
        if (name := self.metric or metrics[0].name) not in by_name:
            raise InputError(
                f"there is no metric '{name}'", place="metric", remedy=suggestion(name, by_name)
            )
        metric = by_name[name]
        if self.statistic != "worst":
            return Aim(metrics, metric, self.statistic, self.level)
        return Aim(metrics, at_worst_place(metric, metrics))


def _round_record(done: Round, aim: Aim, scenario: Scenario) -> RoundRecord:
    def only_in(first: Placement, second: Placement) -> Placement:
        return tuple(index for index in first if index not in second)

    return RoundRecord(
        replications=done.worlds,
        tried=done.tried,
        removed=list(scenario.sensors(only_in(done.start, done.found))),
        added=list(scenario.sensors(only_in(done.found, done.start))),
        before=done.check and aim.value(done.check.before.value),
        after=done.check and aim.value(done.check.after.value),
        kept=done.kept,
    )
