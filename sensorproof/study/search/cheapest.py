"""`method = "cheapest"`: the least cost that meets every requirement."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from sensorproof.analysis import wording
from sensorproof.analysis.search_records import SEARCH_DETAILS, Alternative, SearchRecord
from sensorproof.core.errors import InputError
from sensorproof.execution.runner import Runner
from sensorproof.optimize.metric_search.annealing import COLD, HOT, WARM
from sensorproof.optimize.metric_search.objective import Objective
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
from sensorproof.study.search.conditions import (
    BRIEF,
    Condition,
    SimulatedPlacement,
    required_cases,
    try_out,
)
from sensorproof.study.search.cost_bound import least_cost
from sensorproof.study.search.margins import AMPLE_MARGIN
from sensorproof.study.search.method import SearchContext, SearchMethod
from sensorproof.study.search.remedies import remedies, shortfalls
from sensorproof.study.study import DesignPlan, Study

_FIRST_ROUND, _FIRST_TRYOUT, _MAIN_ROUND, _MAIN_TRYOUT, _NEIGHBOURS = 0.05, 0.07, 0.4, 0.22, 0.06
_BOUND, _ALTERNATIVES, _ENUMERATION, _TOPPING_UP, _LEAST_TRYOUT = 0.1, 0.03, 0.15, 0.015, 0.08
"""Shares of the time limit."""
_MOST_TOPPINGS_UP = 8
_MOST_ENUMERATIONS = 6
_STEP = 0.04
"""Alternatives cost one and two times this share less and more, or as many sensors."""
_NEIGHBOUR_STEPS = (-1.0, -0.5, 0.5, 1.0, 1.75)
"""Designs that cost these many steps more share the main tryout's worlds, which is cheap."""
_MANY = 12
"""With fewer sensors than this, a neighbour is too different to be worth trying."""
_MARGIN_PRICE = 0.03
"""The share of the cost that may go to more margin than the least."""


class Cheapest(SearchMethod):
    """The least cost that meets every `[[requirement]]`, with a margin for the run to see it."""

    survive: int = Field(0, ge=0, le=8)
    """The requirements must also hold with the worst this many sensors lost, on top of the
    stresses' own failures."""

    def check(self, study: Study, plan: DesignPlan) -> None:
        if not study.outline.requirement:
            example = study.deciding_metric
            side = "at_least" if example.better == "higher" else "at_most"
            raise InputError(
                "cheapest needs to know what the design must achieve",
                place="method",
                remedy=f'Add a [[requirement]] with metric = "{example.name}" and {side} = ...',
            )
        super().check(study, plan)

    def inputs(self, study: Study, earlier: Mapping[str, Design]) -> object:
        cases = [(wanted, stress.name, stress.key) for wanted, stress in required_cases(study)]
        return cases, study.simulation.replications

    def design(
        self, study: Study, plan: DesignPlan, earlier: Mapping[str, Design], runner: Runner
    ) -> Design:
        context = SearchContext(study, study.scenario, plan, runner, self.keep_requirement)
        conditions = [Condition.of(context, *case, self.survive) for case in required_cases(study)]
        search = _CheapestSearch(context, conditions)
        answer = search.run()
        context.refuse_broken_rule(answer.placement)
        record = SearchRecord(
            aims=[(own.stress.name, own.metric.name) for own in conditions],
            survive=self.survive,
            alternatives=search.alternatives(answer.placement),
            shortfalls=shortfalls(conditions, answer),
            remedies=[] if answer.passed else remedies(context, conditions, answer),
        )
        bound = search.bound if answer.passed and (search.bound or not answer.cost) else None
        proved = bound is not None and answer.cost <= bound * (1 + 1e-9)
        bound = answer.cost if proved else bound
        context.clock.record(answer.cost, bound)
        design = Design.given(study.scenario, answer.placement, plan.name)
        return replace(
            design,
            goal=Goal("cost"),
            objective=design.cost,
            bound=bound,
            status="optimal" if proved else "feasible",
            method=plan.method_name,
            seconds=context.clock.elapsed,
            trace=tuple(context.clock.trace),
            notes=(*self._notes(study, answer, record), *design.notes),
            details={**design.details, SEARCH_DETAILS: record.model_dump(mode="json")},
        )

    def _notes(self, study: Study, answer: SimulatedPlacement, record: SearchRecord) -> list[str]:
        lost = f" after the worst loss of {wording.counted(self.survive, 'sensor')}"
        wanted = f"the requirements{lost * bool(self.survive)}"
        notes = [f"It is the cheapest design found to meet {wanted} with a margin."]
        if not answer.passed:
            notes = [f"No design was found to meet {wanted} with a margin. This is the nearest."]
        implied = study.kind.simulator.implied_stresses(study.scenario)
        if seen := [name for name, _ in record.aims if name in implied]:
            notes.append(
                f"A requirement holds under {wording.quoted(dict.fromkeys(seen))}, so the search "
                "has used those too, and they are no longer an independent test."
            )
        return notes + record.remedies


class _CheapestSearch:
    """Each round finds the cheapest design within the predictors' limits and simulates it. The
    limits then move to where the simulator would just be satisfied."""

    def __init__(self, context: SearchContext, conditions: Sequence[Condition]) -> None:
        self._context, self._conditions = context, conditions
        self._tryouts: dict[Placement, SimulatedPlacement] = {}
        self.bound: float | None = None

    @property
    def _objective(self) -> Objective:
        return Objective(limits=(*(own.limit for own in self._conditions), *self._context.rule))

    @property
    def _answer(self) -> SimulatedPlacement:
        def rank(tryout: SimulatedPlacement) -> tuple[float, ...]:
            missed = sum(max(ratio - 1, 0) for ratio in tryout.ratios)
            return (
                self._context.breaks_rule(tryout.placement),
                missed,
                tryout.cost,
                max(tryout.ratios),
            )

        return min(self._long_tryouts, key=rank)

    @property
    def _long_tryouts(self) -> list[SimulatedPlacement]:
        """A short tryout may pass by luck, so it does not count beside a long one."""
        most = max(own.replications for own in self._tryouts.values())
        return [own for own in self._tryouts.values() if 3 * own.replications >= most]

    def run(self) -> SimulatedPlacement:
        context = self._context
        self._objective.score(context.choices.least)
        if context.explorer.can_enumerate(self._objective, context.seconds(_ENUMERATION)):
            self._enumerate()
        else:
            self._anneal()
            exact = [own for own in self._conditions if own.bounded]
            if self._answer.passed and exact:
                self.bound, found = least_cost(
                    context, exact, self._answer.cost, context.share(_BOUND, at_least=_BOUND / 3)
                )
                self._try_if_promising(found)
        return self._with_spare_margin(self._answer)

    def _with_spare_margin(self, answer: SimulatedPlacement) -> SimulatedPlacement:
        """More margin than the least is worth having where it comes cheap."""

        def ratio(own: SimulatedPlacement) -> float:
            pairs = zip(self._conditions, own.tallies, strict=True)
            return max(
                c.ratio(own.placement, seen, standard_errors=AMPLE_MARGIN) for c, seen in pairs
            )

        context, most = self._context, (1 + _MARGIN_PRICE) * answer.cost
        least_step = context.choices.costs.min(initial=np.inf)
        if not answer.passed or most - answer.cost < least_step or ratio(answer) <= 1:
            return answer
        dearer = [own for own in self._long_tryouts if own.passed and own.cost <= most]
        if max(own.cost for own in dearer) + least_step <= most and min(map(ratio, dearer)) > 1:
            seconds = _TOPPING_UP * context.clock.time_limit
            [found] = context.explorer.refit(
                self._objective, answer.placement, [most], seconds, 2 * COLD, 0.03
            )
            if found and self._allowed(found.placement):
                dearer.append(self._try([found.placement]))
        kept = (own for own in dearer if own.passed and not context.breaks_rule(own.placement))
        return min(kept, key=lambda own: (max(ratio(own), 1), own.cost), default=answer)

    def _try(self, placements: Sequence[Placement], brief: bool = False) -> SimulatedPlacement:
        """The cheapest that passes, or else the nearest to passing. The limits learn from it."""
        context, known = self._context, self._tryouts
        if new := [own for own in placements if own not in known or not known[own].complete]:
            # Even with no time left, a verdict needs some replications.
            clock = context.share(_FIRST_TRYOUT if brief else _MAIN_TRYOUT, at_least=_LEAST_TRYOUT)
            for tryout in try_out(context, self._conditions, new, clock, brief):
                earlier = known.get(tryout.placement, tryout)
                known[tryout.placement] = max(tryout, earlier, key=lambda own: own.replications)
        chosen = min(
            (known[own] for own in placements), key=lambda own: (max(1, *own.ratios), own.cost)
        )
        for condition, tallies in zip(self._conditions, chosen.tallies, strict=True):
            condition.learn(chosen.placement, tallies, BRIEF if brief else 1)
        if self._answer.passed:
            context.clock.record(self._answer.cost)
        return chosen

    def _try_if_promising(self, placements: Sequence[Placement]) -> None:
        context = self._context
        for placement in sorted(placements, key=context.choices.total):
            cheaper = (
                not self._answer.passed or context.choices.total(placement) < self._answer.cost
            )
            if cheaper and self._allowed(placement) and not self._objective.score(placement).excess:
                self._try([placement])

    def _enumerate(self) -> None:
        context = self._context
        for number in range(_MOST_ENUMERATIONS):
            seconds = context.share(2 * _ENUMERATION, at_least=_ENUMERATION).time_limit
            found, whole = context.explorer.enumerate(self._objective, True, seconds)
            if number == 0 and whole and all(own.exact for own in self._conditions):
                self.bound = found[0].cost  # the limits have no margin yet
            known = found[0].placement in self._tryouts
            tryout = self._try([found[0].placement])
            if (known and (tryout.passed or found[0].score.excess)) or self._at_bound:
                return

    @property
    def _at_bound(self) -> bool:
        least = self.bound or self._context.choices.total(self._context.choices.least)
        return self._answer.passed and self._answer.cost <= least * (1 + 1e-9)

    def _anneal(self) -> None:
        context, seeds = self._context, []
        if context.study.kind.requirement_model or context.keep_rule:
            seeds = context.papers_designs()
        # Annealing from the heat would melt a good start, so the paper's designs are only adjusted.
        seconds = context.seconds(_FIRST_ROUND)
        adjusted = [self._round([seed], seconds / len(seeds), 2 * COLD, 0.03) for seed in seeds]
        first = min(
            [*adjusted, self._round([context.choices.least], seconds, HOT, 0.1)],
            key=lambda own: (
                not self._allowed(own),
                self._objective.score(own).excess,
                context.choices.total(own),
            ),
        )
        tryout = self._try([first], brief=True)
        if self._at_bound:
            return
        temperature = WARM if first in adjusted else HOT
        found = self._round([first], context.seconds(_MAIN_ROUND), temperature, 1.0)
        neighbours = self._near(found, _NEIGHBOUR_STEPS, _NEIGHBOURS) if len(found) >= _MANY else []
        tryout = self._try([found, *(n for n in neighbours if self._allowed(n))])
        if tryout.complete and not self._at_bound:
            seconds = max(context.clock.remaining - 0.2 * context.clock.time_limit, 0.0)
            found = self._round([tryout.placement], seconds, WARM, 0.5)
            if not tryout.passed or context.choices.total(found) < tryout.cost:
                tryout = self._try([found])
        self._try_if_promising(seeds)
        self._top_up(tryout)
        self._step_down()

    def _step_down(self) -> None:
        """A predictor that is off may have stopped short of the simulator's own limit."""
        context = self._context
        for _ in range(_MOST_TOPPINGS_UP):
            answer = self._answer
            if not (answer.passed and answer.complete) or self._at_bound or context.clock.expired:
                return
            cheaper = list(filter(self._allowed, self._near(answer.placement, (-1,), _TOPPING_UP)))
            tried = any(own.cost < answer.cost for own in self._long_tryouts if not own.passed)
            if not cheaper or (tried and all(own.proxy.faithful for own in self._conditions)):
                return
            if not self._try(cheaper).passed:
                return

    def _allowed(self, placement: Placement) -> bool:
        context = self._context
        return not (context.scenario.violations(placement) or context.breaks_rule(placement))

    def _top_up(self, tryout: SimulatedPlacement) -> None:
        """Add to a design that has just missed, while that may give a cheaper answer."""
        context = self._context
        for _ in range(_MOST_TOPPINGS_UP):
            if tryout.passed or (self._answer.passed and self._answer.cost <= tryout.cost):
                return
            seconds = _TOPPING_UP * context.clock.time_limit
            found = self._round([tryout.placement], seconds, 2 * COLD, 0.03)
            out_of_reach = self._objective.score(found).excess > 0
            if out_of_reach and (found == tryout.placement or context.clock.expired):
                return
            tryout = self._try([found])

    def _round(
        self, starts: Sequence[Placement], seconds: float, temperature: float, effort: float
    ) -> Placement:
        context = self._context
        found = context.explorer.anneal(self._objective, starts, seconds, temperature, effort, True)
        placements = [entry.placement for entry in found] or list(starts)
        keeping = (own for own in (*placements, *starts) if not context.breaks_rule(own))
        return next(keeping, placements[0])

    def _near(self, placement: Placement, steps: Sequence[float], share: float) -> list[Placement]:
        """Designs much like it, at other costs."""
        context, cost = self._context, self._context.choices.total(placement)
        usual = cost / len(placement) if cost else float(np.max(context.choices.costs, initial=0))
        step = max(_STEP * len(placement), 1)
        changes = dict.fromkeys(
            usual * math.copysign(math.ceil(abs(n * step) - 0.4), n) for n in steps
        )
        if not (budgets := [cost + change for change in changes if change and cost + change > 0]):
            return []
        seconds = share * context.clock.time_limit
        found = context.explorer.refit(self._objective, placement, budgets, seconds, 2 * COLD, 0.1)
        return list({own.cost: own.placement for own in found if own and own.cost != cost}.values())

    def alternatives(self, answer: Placement) -> list[Alternative]:
        others = self._near(answer, (-2, -1, 1, 2), _ALTERNATIVES)
        return [self._alternative(own, own == answer) for own in (answer, *others)]

    def _alternative(self, placement: Placement, in_full: bool) -> Alternative:
        sensors = self._context.scenario.sensors
        losses = (own.worst_losses(placement)[: None if in_full else 1] for own in self._conditions)
        distinct = dict.fromkeys(lost for own in losses for lost in own if lost)
        return Alternative(
            sensors=list(sensors(placement)), losses=[list(sensors(lost)) for lost in distinct]
        )
