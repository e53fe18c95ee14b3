"""For an installed network: what to add, and what to repair first."""

import numpy as np
from pydantic import Field

from sensorproof.analysis import wording
from sensorproof.analysis.results import Answer, AnswerRow
from sensorproof.core.errors import InputError, listing
from sensorproof.core.settings import Name, Names, PositiveDuration
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.study.questions.base import DesignQuestion, QuestionContext
from sensorproof.study.questions.subsets import ScreeningMetric, best_subsets, how_found
from sensorproof.study.study import Study
from sensorproof.study.variants import type_of


def _effect(asked: QuestionContext, before: AnswerRow, after: AnswerRow) -> str:
    first, second = (wording.quantity(row.value, asked.metric.unit) for row in (before, after))
    return f"takes {asked.metric.label} from {first} to {second}"


class Additions(DesignQuestion):
    """The best 1, 2, ... k sensors to add, beyond the scenario's count and budget."""

    k: int = Field(1, ge=1, le=50)
    """The most sensors to add."""
    time_limit: PositiveDuration = 30.0
    """For finding them."""

    def answer(self, asked: QuestionContext) -> Answer:
        scenario, placement = asked.study.scenario, asked.placement
        sites = scenario.candidates.site
        held = scenario.site_rows(placement)
        taken = np.append(held, scenario.too_close[held].indices)
        free = scenario.allowed[~np.isin(sites[scenario.allowed], taken)]
        if own := type_of(scenario, scenario.sensors(placement)):
            free = free[[scenario.candidates.sensors[index].type == own for index in free]]
        screen = ScreeningMetric(asked)

        def loss(added: Placement) -> float:
            apart = len(set(sites[list(added)])) == len(added)
            return screen.loss(as_placement(placement + added)) if apart else np.inf

        most = min(self.k, len(set(sites[free])))
        found = best_subsets(free.tolist(), most, loss, screen, self.time_limit)
        sets = [(), *(added for added, _ in found)]
        runs = [asked.run(as_placement(placement + added)) for added in sets]
        rows = [
            asked.row(f"{len(added)} more" if added else "as it is", value, added)
            for added, value in zip(sets, asked.measure(runs, "Additions"), strict=True)
        ]
        findings = [
            f"Adding {listing(sensor.site for sensor in row.sensors)} costs "
            f"{wording.amount(scenario.cost(added))}, and {_effect(asked, rows[0], row)}."
            for added, row in zip(sets[1:], rows[1:], strict=True)
        ]
        all_tried = [tried for _, tried in found]
        return asked.ranking(
            ask="add",
            title="Which sensors to add",
            findings=[*findings, how_found(all_tried, screen) if found else "No site is free."],
            rows=rows,
            exact=all(screen.exact and tried for tried in all_tried),
        )


class Repairs(DesignQuestion):
    """The order in which to repair broken sensors, each time the one that helps most."""

    design: Name
    """The installed design."""
    broken: Names = Field(min_length=1)
    """The sites whose sensors are down."""

    def check(self, study: Study) -> None:
        study.scenario.sites.find(self.broken, "broken")
        if isinstance(design := study.design_plan(self.design, "design").source, Design):
            self._check_installed(design)

    def _check_installed(self, design: Design) -> None:
        if absent := sorted(set(self.broken).difference(s.site for s in design.sensors)):
            raise InputError(
                f"design '{design.name}' has no sensor at {listing(absent)}",
                place="broken",
                remedy=f"Its sites are {listing(sensor.site for sensor in design.sensors)}",
            )

    def answer(self, asked: QuestionContext) -> Answer:
        self._check_installed(asked.design)
        placement, sensors = asked.placement, asked.study.scenario.candidates.sensors
        screen = ScreeningMetric(asked)
        down = [tuple(index for index in placement if sensors[index].site in self.broken)]
        order = []
        while down[-1]:
            left = {index: tuple(i for i in down[-1] if i != index) for index in down[-1]}
            losses = {index: screen.loss(placement, rest) for index, rest in left.items()}
            order.append(min(losses, key=losses.__getitem__))
            down.append(left[order[-1]])
        now, *values = asked.measure([asked.run(placement, still) for still in down], "Repairs")
        rows = [asked.row("as it is", now)] + [
            asked.row(f"repair {turn}", value, (index,))
            for turn, (index, value) in enumerate(zip(order, values, strict=True), 1)
        ]
        return asked.ranking(
            ask="repair",
            title="Which sensors to repair first",
            findings=[
                f"Repair in this order: {', '.join(sensors[index].site for index in order)}.",
                f"The first repair {_effect(asked, rows[0], rows[1])}.",
            ],
            rows=rows,
        )
