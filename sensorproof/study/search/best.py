"""`method = "best"`: the best value of a metric within a count and a budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from sensorproof.analysis import wording
from sensorproof.analysis.aims import Aim
from sensorproof.analysis.estimates import Estimate, estimate, place_means
from sensorproof.analysis.search_records import SEARCH_DETAILS, SearchRecord
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Problems, suggestion
from sensorproof.core.metrics import Metric
from sensorproof.core.settings import Names
from sensorproof.core.tally import Tally
from sensorproof.execution.runner import Runner
from sensorproof.optimize.metric_search.annealing import COLD, HOT, WARM
from sensorproof.optimize.metric_search.objective import LossToLower, Objective
from sensorproof.optimize.metric_search.shortlist import Shortlist
from sensorproof.optimize.precision import closes_gap
from sensorproof.scenarios.base import Goal, Scenario
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
from sensorproof.study.feedback.judge import PairedLosses, SimulatedLoss
from sensorproof.study.feedback.moves import Moves
from sensorproof.study.feedback.search import FeedbackSearch
from sensorproof.study.prediction.model import MetricModel, Proxy, loss_of, value_of
from sensorproof.study.search.method import SCOPE, SearchContext, SearchMethod, within
from sensorproof.study.search.simulated import SimulatedPredictor
from sensorproof.study.stresses import Stress
from sensorproof.study.study import DesignPlan, Study

_FIRST, _CHECK, _BOUND, _RACE, _ENUMERATION = 0.08, 0.03, 0.1, 0.06, 0.6
"""Shares of the time limit."""
_FEEDBACK = 0.45
"""The share that goes to feedback, where the predictor has proved to be off."""
_FEEDBACK_ROUNDS = 30
_CHECKED, _RACED = range(100), range(100, 500)
"""Replications of the search streams."""
_TRUSTED_ERROR = 0.3
"""A predictor is trusted while its loss is within this share of the simulated one."""
_FINALISTS = 4


class Best(SearchMethod):
    """The best value of a metric that the count and the budget allow."""

    metric: str | None = None
    """By default the one by which the study recommends a design."""
    stress: Names = ()
    """The stress, or stresses, over which the metric is averaged. By default those that decide the
    recommendation, but never days that are held out."""
    count: int | None = Field(None, ge=1)
    """At most this many sensors, within the scenario's own limit."""
    budget: Annotated[float, Field(gt=0)] | str | None = None
    """At most this cost, within the scenario's own budget; or the name of an earlier design, for
    as much as that one costs."""

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.budget,) if isinstance(self.budget, str) else ()

    def check(self, study: Study, plan: DesignPlan) -> None:
        problems, names = Problems(), [other.name for other in study.designs]
        with problems.collect():
            super().check(study, plan)
        with problems.collect():
            self._metric(study)
        if self.needs and self.budget not in (earlier := names[: names.index(plan.name)]):
            problems.add(
                f"no design '{self.budget}' is made before this one",
                place="budget",
                remedy=suggestion(self.needs[0], earlier) if earlier else "Give a number",
            )
        if self.count and self.count < (least := study.scenario.constraints.min_sensors):
            problems.add(
                f"the scenario asks for {least} sensors",
                place="count",
                remedy="Remove one of the two counts",
            )
        problems.raise_if_any()

    def inputs(self, study: Study, earlier: Mapping[str, Design]) -> object:
        keys = [(stress.name, stress.key) for stress in self._stresses(study)]
        return self._metric(study), keys, [earlier[name].cost for name in self.needs]

    def design(
        self, study: Study, plan: DesignPlan, earlier: Mapping[str, Design], runner: Runner
    ) -> Design:
        budget = earlier[self.budget].cost if isinstance(self.budget, str) else self.budget
        scenario, metric = within(study.scenario, budget, self.count), self._metric(study)
        context = SearchContext(study, scenario, plan, runner, self.keep_requirement)
        search = _BestSearch(context, metric, self._stresses(study))
        placement = search.run()
        context.refuse_broken_rule(placement)
        value, bound = search.value(placement), search.bound
        proved = bound is not None and closes_gap(value, bound, maximise=metric.better == "higher")
        context.clock.record(value, value if proved else bound)
        names = [term.stress.name for term in search.terms]
        notes = [
            f"It was searched for the best {metric.label} under {wording.quoted(names)}, "
            f"{search.manner}."
        ]
        if context.choices.most_sensors == len(context.choices.by_site):
            notes.append("No count or budget limits it, so it has every sensor that helps.")
        record = SearchRecord(aims=[(name, metric.name) for name in names])
        design = Design.given(study.scenario, placement, plan.name)
        return replace(
            design,
            goal=Goal(metric.label, metric.unit, metric.better == "higher"),
            objective=value,
            bound=value if proved else bound,
            status="optimal" if proved else "feasible",
            method=plan.method_name,
            seconds=context.clock.elapsed,
            trace=tuple(context.clock.trace),
            notes=(*notes, *design.notes),
            details={**design.details, SEARCH_DETAILS: record.model_dump(mode="json")},
        )

    def _stresses(self, study: Study) -> list[Stress]:
        implied = study.kind.simulator.implied_stresses(study.scenario)
        deciding = study.outline.decision.stress or [stress.name for stress in study.stresses]
        usual = [name for name in deciding if name not in implied] or [study.stresses[0].name]
        return [study.stress(name, "stress") for name in dict.fromkeys(self.stress or usual)]

    def _metric(self, study: Study) -> Metric:
        metric = study.metric(self.metric, "metric") if self.metric else study.deciding_metric
        for stress in self._stresses(study):
            if metric.context or all(own.name != metric.name for own in stress.metrics):
                raise InputError(
                    f"no design changes {metric.name} under '{stress.name}'",
                    place="metric",
                    remedy="Name another metric, or other stresses",
                )
        return metric


@dataclass
class _Term:
    """The metric under one stress."""

    stress: Stress
    metric: Metric
    model: MetricModel[Scenario] | None
    proxy: Proxy
    place_factors: Floats | None = None

    @property
    def simulated(self) -> bool:
        return isinstance(self.proxy.predictor, SimulatedPredictor)

    @property
    def to_lower(self) -> LossToLower:
        root = self.metric.statistic == "rms" and not self.simulated
        return LossToLower(self.proxy.predictor, root, self.place_factors)

    def correct(self, placement: Placement, tally: Tally) -> bool:
        """Learn from a simulation. Returns whether the predictor can be trusted to rank designs."""
        metric, found = self.metric, estimate(tally, self.stress.metrics, self.metric.strict.name)
        if self.simulated or not self.model or not found:
            return False
        if metric.statistic == "quantile" and self.proxy.faithful:
            predicted = self.model.quantile(metric, placement)
            limit = 30 * self.model.usual_error if predicted is None else predicted
            self.proxy = self.model.proxy(metric, limit or self.model.usual_error) or self.proxy
            return predicted is None or abs(predicted - found.value) <= _TRUSTED_ERROR * predicted
        loss = self.proxy.predictor.loss(placement)
        if loss.by_place is not None:
            means, _ = place_means(tally, metric)
            simulated = 1 - means if metric.better == "higher" else means
            # Halfway, since a place's simulated mean is noisy, and only where it is judged at all.
            usual = np.nanmean(simulated) + 1e-12
            factors = ((simulated + usual) / (loss.by_place[0] + usual)) ** 0.5
            self.place_factors = np.nan_to_num(factors)
        if metric.counted_by:  # simulation alone would lower it by losing the hard fixes
            return True
        predicted = self.to_lower.judge(loss)[0] if loss.by_place is not None else loss.mean
        ends = [loss_of(metric, end) for end in found.interval(0.99)]
        slack = _TRUSTED_ERROR * abs(predicted)
        return self.proxy.faithful and min(ends) - slack <= predicted <= max(ends) + slack


class _BestSearch:
    def __init__(self, context: SearchContext, metric: Metric, stresses: Sequence[Stress]) -> None:
        self._context, self._metric = context, metric
        self.terms = [self._term(stress) for stress in stresses]
        cases = [(stress, Aim(stress.metrics, metric.strict)) for stress in stresses]
        self._judge = SimulatedLoss(cases, context.workers)
        self._exact = metric.statistic != "quantile" and all(t.proxy.exact for t in self.terms)
        self.bound: float | None = None
        self.manner = "on an exact model" if self._exact else "on a predictor checked by simulation"
        if all(term.simulated for term in self.terms):
            self.manner = "by simulation alone"

    def _term(self, stress: Stress) -> _Term:
        metric, by_place = self._metric, self._metric.statistic == "worst"
        model = self._context.model(stress, 0, by_place)
        proxy = model.proxy(metric, model.usual_error) if model else None
        term = _Term(
            stress, metric, model, proxy or self._context.simulated(stress, metric.strict, 0)
        )
        if term.proxy.predictor.by_place and (places := stress.experiment.simulator.places):
            term.place_factors = np.ones(len(places.ids))
        return term

    @property
    def _objective(self) -> Objective:
        return Objective(tuple(term.to_lower for term in self.terms), self._context.rule)

    def run(self) -> Placement:
        context, explorer = self._context, self._context.explorer
        self._objective.score(context.choices.least)
        listing = explorer.can_enumerate(self._objective, context.seconds(_ENUMERATION))
        if listing and self._exact:
            found, whole = explorer.enumerate(self._objective, False, context.seconds(0.9))
            found = [entry for entry in found[:1] if not context.breaks_rule(entry.placement)]
            if whole and found:
                self.bound = self.value(found[0].placement)
                return found[0].placement
        starts = self._seeds()
        seeds = [own for own in starts if not context.scenario.violations(own)]
        if seeds and self._proved(best := self._ranked(seeds)[0]):
            return best
        # Annealing from the heat would melt a good start, so starts are only adjusted.
        for start in starts:
            seconds = context.seconds(_FIRST / len(starts))
            adjusted = explorer.anneal(self._objective, [start], seconds, 2 * COLD, effort=0.03)
            seeds += [entry.placement for entry in adjusted[:1]]
        least = [context.choices.least]
        found = explorer.anneal(self._objective, least, context.seconds(_FIRST), HOT, effort=0.1)
        best = self._ranked([*seeds, *(entry.placement for entry in found)])[0]
        if self._proved(best):
            return best
        trusted = self._exact or self._correct(best)
        spare = _RACE * (not self._exact) + _FEEDBACK * (not trusted)
        seconds = max(context.clock.remaining - spare * context.clock.time_limit, 0.0) * 0.97
        if listing and not self._exact:
            found, _ = explorer.enumerate(self._objective, False, seconds)
        else:
            found = explorer.anneal(
                self._objective, [best], seconds, HOT if trusted and best not in seeds else WARM
            )
        finalists = self._ranked([best, *seeds, *(entry.placement for entry in found)])
        if self._exact:
            return finalists[0]
        chosen = self._race([*finalists[: _FINALISTS * (2 - trusted)], *seeds], trusted)
        return chosen if trusted else self._fed_back(chosen)

    def _seeds(self) -> list[Placement]:
        """Designs from the exact models' bounds, and from the paper where its score is akin."""
        context, seeds, bounds = self._context, [], []
        for term in self.terms:
            model = term.proxy.exact_model or term.proxy.predictor
            usable = term.proxy.faithful and self._metric.statistic not in ("quantile", "worst")
            clock = context.share(_BOUND / len(self.terms))
            if usable and (bound := model.bound(context.scenario, clock)):
                bounds.append(value_of(self._metric, bound.loss))
                seeds += context.usable(bound.placement)
        if len(bounds) == len(self.terms) and np.isfinite(bounds).all():
            self.bound = float(np.mean(bounds))
        if seeds and self._proved(self._ranked(seeds)[0]):
            return seeds
        akin = context.study.kind.requirement_model or self._metric == context.study.metrics[0]
        return seeds + context.papers_designs() if akin or context.keep_rule else seeds

    def _proved(self, placement: Placement) -> bool:
        if self.bound is None or not self._exact or self._context.breaks_rule(placement):
            return False
        maximise = self._metric.better == "higher"
        return closes_gap(self.value(placement), self.bound, maximise=maximise)

    def _ranked(self, placements: Sequence[Placement]) -> list[Placement]:
        """By prediction. Any that keep the kind's rule, where it is to be kept, come first."""
        objective, shortlist = self._objective, Shortlist(cost_first=False)
        for placement in dict.fromkeys(placements):
            shortlist.add(
                placement, self._context.choices.total(placement), objective.score(placement)
            )
        ranked = [entry.placement for entry in shortlist.entries]
        return [own for own in ranked if not self._context.breaks_rule(own)] or ranked

    def _correct(self, placement: Placement) -> bool:
        [tallies] = self._judge.tallies([placement], _CHECKED, SCOPE, self._context.share(_CHECK))
        trusted = [t.correct(placement, own) for t, own in zip(self.terms, tallies, strict=True)]
        return all(trusted)

    def _race(self, finalists: Sequence[Placement], trusted: bool) -> Placement:
        """The first, unless simulation shows another to be better."""
        finalists = [
            own for own in dict.fromkeys(finalists) if not self._context.breaks_rule(own)
        ] or finalists[:1]
        if len(finalists) == 1 or self._metric.counted_by:
            return finalists[0]
        played = self._judge.tallies(finalists, _RACED, SCOPE, self._context.share(_RACE))
        losses: list[Estimate | None] = [self._judge.loss(tallies) for tallies in played]
        if not (first := losses[0]):
            return finalists[0]
        better = [
            (loss.value, own)
            for own, loss in zip(finalists, losses, strict=True)
            if loss and PairedLosses(first, loss, len(_RACED)).won(0.9 if trusted else 0.01)
        ]
        return min(better)[1] if better else finalists[0]

    def _fed_back(self, start: Placement) -> Placement:
        context, choices = self._context, self._context.choices
        most = min(choices.constraints.spending_limit / (1 + 1e-9), float(choices.costs.sum()))
        model = context.study.kind.requirement_model
        moves = Moves(context.scenario, start, context.keep_rule, context.random, model, most)
        search, found = FeedbackSearch(self._judge, moves, start), start
        clock = context.share(0.88 * context.clock.remaining / context.clock.time_limit)
        for _, done in zip(range(_FEEDBACK_ROUNDS), search.rounds(clock), strict=False):
            found = done.found if done.kept else found
        if found == start:
            return start
        verdict = self._judge.duel((start, found), range(500, 1000), SCOPE, context.clock)
        return found if verdict and verdict.won(0.5) else start

    def value(self, placement: Placement) -> float:
        """The mean over the stresses: exact, predicted or else simulated on search streams."""
        metric, values = self._metric, list[float | None]()
        for term in self.terms:
            if term.proxy.exact and metric.statistic != "quantile":
                loss = term.proxy.predictor.loss(placement)
                values.append(
                    value_of(metric, loss.mean if loss.by_place is None else loss.by_place[0].max())
                )
            elif term.model and not term.simulated:
                values.append(term.model.estimate(metric, placement))
            else:
                values.append(None)
        if None not in values:
            return float(np.mean(np.array(values, np.float64)))
        [tallies] = self._judge.tallies([placement], _CHECKED, SCOPE, self._context.share(_CHECK))
        found = [
            estimate(t, term.stress.metrics, metric.name)
            for t, term in zip(tallies, self.terms, strict=True)
        ]
        return float(np.mean([own.value if own else 0.0 for own in found]))
