"""What `best` and `cheapest` have in common."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from sensorproof.analysis.aims import Aim
from sensorproof.core.errors import InfeasibleError, InputError
from sensorproof.core.metrics import Metric
from sensorproof.core.streams import Streams
from sensorproof.execution.runner import Runner
from sensorproof.optimize.design import DEFAULT_TIME_LIMIT, solve_design
from sensorproof.optimize.method import Search
from sensorproof.optimize.metric_search.choices import Choices
from sensorproof.optimize.metric_search.objective import LossLimit
from sensorproof.optimize.predictors.rule import rule_predictor
from sensorproof.optimize.random_design import RandomDesign
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Placement
from sensorproof.study.prediction.model import MetricModel, Proxy
from sensorproof.study.search.explorer import Explorer
from sensorproof.study.search.simulated import SimulatedPredictor
from sensorproof.study.stresses import Stress
from sensorproof.study.study import DesignPlan, Study, StudyMethod

SCOPE = "metric search"

_SEED_SHARE, _RULE_SEED_SHARE = 0.06, 0.25
"""Of the time limit, for the kind's own method: as one start, or as the one to keep its rule."""


class SearchMethod(StudyMethod):
    keep_requirement: bool = False
    """Whether the kind's own rule must hold too, such as that every point is covered."""

    @property
    def needs(self) -> tuple[str, ...]:
        return ()

    def check(self, study: Study, plan: DesignPlan) -> None:
        if plan.ignore_failures:
            raise InputError(
                f"{plan.method_name} meets the failures of its stresses",
                place="ignore_failures",
                remedy='Remove it, and give the stress failures = "none"',
            )


class SearchContext:
    """One search's scenario, clock, workers and predictors."""

    def __init__(
        self, study: Study, scenario: Scenario, plan: DesignPlan, runner: Runner, keep_rule: bool
    ) -> None:
        """`scenario` is the study's, within any limits of the design's own."""
        scenario.check_feasible()
        self.study, self.scenario, self.workers = study, scenario, runner.workers
        self.keep_rule, self.progress = keep_rule, runner.progress
        self.random = Streams(study.seed, scope="optimizer").generator("search", plan.method_name)
        self.clock = Search(plan.time_limit, self.random)
        self.choices = Choices.of(scenario)
        self.explorer = Explorer(self.choices, runner.workers, self.random)
        self._models: dict[tuple[str, int, bool], MetricModel[Scenario]] = {}

    def share(self, share: float, at_least: float = 0.0) -> Search:
        """A clock for this share of the time limit, or for what is left."""
        return Search(max(self.seconds(share), at_least * self.clock.time_limit), self.random)

    def seconds(self, share: float) -> float:
        return min(share * self.clock.time_limit, self.clock.remaining)

    def model(self, stress: Stress, survive: int, by_place: bool) -> MetricModel[Scenario] | None:
        if not (model := self.study.kind.metric_model):
            return None
        if (key := (stress.name, survive, by_place)) not in self._models:
            detail = min(max(self.clock.time_limit / DEFAULT_TIME_LIMIT, 0.1), 3.0) ** 0.4
            keys = stress.experiment, stress.plan.conditions, self.scenario.allowed
            self._models[key] = model(*keys, survive=survive, by_place=by_place, detail=detail)
        return self._models[key]

    def simulated(self, stress: Stress, metric: Metric, survive: int, sign: float = 1.0) -> Proxy:
        aim = Aim(stress.metrics, metric)
        predictor = SimulatedPredictor(
            experiment=stress.experiment, aim=aim, sign=sign, survive=survive
        )
        count = min(self.choices.most_sensors, max(len(self.choices.by_site) // 3, 1))
        typical = RandomDesign(count=count).solve(self.scenario, self.clock).placement
        return Proxy(predictor.sized(typical, self.clock.time_limit), faithful=False)

    @cached_property
    def rule(self) -> tuple[LossLimit, ...]:
        """The kind's own rule, if it is to be kept."""
        if not self.keep_rule:
            return ()
        model = self.study.kind.requirement_model
        return (LossLimit(rule_predictor(self.scenario, model and model(self.scenario)), 0.0),)

    def usable(self, placement: Placement | None) -> list[Placement]:
        """A bound's placement, unless there is none or it ignores the separation."""
        return [] if placement is None or self.scenario.violations(placement) else [placement]

    def breaks_rule(self, placement: Placement) -> bool:
        return self.keep_rule and bool(self.scenario.shortfalls(placement))

    def papers_designs(self) -> list[Placement]:
        """Those of the kind's default method, which is better at its own rule than annealing: as
        it stands and, if it can be asked to, surviving a loss. They may exceed `count`."""
        method = next(iter(self.study.kind.methods.values()))
        variants = [{}, {"survive": 1}] if "survive" in method.model_fields else [{}]
        scenario, found = self.scenario if self.keep_rule else self.study.scenario, []
        for keys in variants[:1] if self.keep_rule else variants:
            seconds = max(self.seconds(_RULE_SEED_SHARE if self.keep_rule else _SEED_SHARE), 0.1)
            with suppress(InputError, ValueError, *[InfeasibleError] * (not self.keep_rule)):
                design = solve_design(
                    scenario, method(**keys), time_limit=seconds, seed=self.study.seed
                )
                found.append(scenario.placement(design.sensors))
        return found

    def refuse_broken_rule(self, placement: Placement) -> None:
        if self.breaks_rule(placement):
            raise InfeasibleError(
                "No design was found that keeps the scenario's own rule: with the nearest, "
                f"{self.scenario.shortfalls(placement)[0]}. Allow more sensors or more time, "
                "or remove keep_requirement."
            )


def within(scenario: Scenario, budget: float | None, count: int | None = None) -> Scenario:
    """The scenario, with these limits as well as its own."""
    own = scenario.constraints
    limits = replace(
        own,
        budget=min((b for b in (budget, own.budget) if b is not None), default=None),
        max_sensors=min((n for n in (count, own.max_sensors) if n is not None), default=None),
    )
    return scenario if limits == own else replace(scenario, constraints=limits)
