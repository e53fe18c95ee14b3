"""Which failures hurt most. The stress's own failures give way to the chosen ones."""

from pydantic import Field

from sensorproof.analysis import wording
from sensorproof.analysis.estimates import combine
from sensorproof.analysis.results import Answer
from sensorproof.core.errors import listing
from sensorproof.core.settings import PositiveDuration
from sensorproof.scenarios.sites import Placement
from sensorproof.study.questions.base import DesignQuestion, QuestionContext
from sensorproof.study.questions.subsets import ScreeningMetric, best_subsets, how_found
from sensorproof.study.questions.survival import (
    judge_losses,
    requirement_tests,
    spoken_survival,
    without_failures,
)


class WorstFailures(DesignQuestion):
    """The 1, 2, ... k sensors whose loss does most harm, and whether requirements survive it."""

    k: int = Field(2, ge=1, le=50)
    """The most sensors that fail."""
    time_limit: PositiveDuration = 30.0
    """For finding the sets."""

    def answer(self, asked: QuestionContext) -> Answer:
        placement, metric, tests = asked.placement, asked.metric, requirement_tests(asked)
        asked = without_failures(asked, asked.stress)
        # The sets that do most harm in one metric need not be those that break a limit on another.
        searches = {_aim(own): own for own in (asked, *(own for _, own in tests))}
        worst = {aim: self._search(own, len(searches)) for aim, own in searches.items()}
        screen, found = worst[_aim(asked)]
        sets = [(), *(down for down, _ in found)]
        verdicts = [
            judge_losses(requirement, own, [(), *(down for down, _ in worst[_aim(own)][1])], sets)
            for requirement, own in tests
        ]
        values = asked.measure([asked.run(placement, down) for down in sets], "Worst failures")
        rows = [
            asked.row(f"worst {len(down)}" if down else "all working", value, down, checks)
            for down, value, *checks in zip(sets, values, *verdicts, strict=True)
        ]
        how, *other_ways = dict.fromkeys(
            how_found([tried for _, tried in own], by) for by, own in worst.values()
        )
        return asked.ranking(
            ask="worst-failures",
            title="The worst failures",
            findings=[
                f"Losing {listing(sensor.site for sensor in rows[-1].sensors) or 'nothing'} takes "
                f"{metric.label} from {wording.quantity(rows[0].value, metric.unit)} "
                f"to {wording.quantity(rows[-1].value, metric.unit)}.",
                how,
                *map(spoken_survival, verdicts),
                *(f"For the requirements: {own[0].lower()}{own[1:]}" for own in other_ways),
            ],
            rows=rows,
            exact=screen.exact and all(tried for _, tried in found),
        )

    def _search(
        self, asked: QuestionContext, searches: int
    ) -> tuple[ScreeningMetric, list[tuple[Placement, bool]]]:
        screen, placement = ScreeningMetric(asked), asked.placement

        def harm(down: Placement) -> float:
            return -screen.loss(placement, down)

        return screen, best_subsets(placement, self.k, harm, screen, self.time_limit / searches)


def _aim(asked: QuestionContext) -> tuple[str, str]:
    return asked.stress.key, asked.metric.name


class Criticality(DesignQuestion):
    """What the loss of each sensor costs, with the others failing as the stress has them."""

    def answer(self, asked: QuestionContext) -> Answer:
        placement, metric = asked.placement, asked.metric
        runs = [asked.run(placement, down) for down in [(), *((index,) for index in placement)]]
        usual, *values = asked.measure(runs, "Criticality")
        ranked = sorted(zip(placement, values, strict=True), key=lambda p: -metric.loss(p[1].value))
        sensors = asked.study.scenario.candidates.sensors
        rows = [
            asked.row(sensors[index].site, combine([value, usual], [1, -1]), (index,))
            for index, value in ranked
        ]
        return asked.ranking(
            ask="criticality",
            title="What each sensor's loss costs",
            findings=[
                f"The {place} critical sensor is {row.label}: while it is down, {metric.label} "
                f"changes by {wording.gap(row.value, metric.unit)} from the usual "
                f"{wording.quantity(usual.value, metric.unit)}."
                for place, row in zip(("most", "least"), rows[:1] + rows[1:][-1:], strict=False)
            ],
            rows=rows,
            changes=True,
        )
