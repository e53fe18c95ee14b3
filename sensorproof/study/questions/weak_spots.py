"""Which failures hurt most. The stress's own failures give way to the chosen ones."""

from dataclasses import replace

from pydantic import Field

from sensorproof.analysis import wording
from sensorproof.analysis.estimates import combine
from sensorproof.analysis.results import Answer
from sensorproof.core.errors import listing
from sensorproof.core.settings import PositiveDuration
from sensorproof.study.questions.base import Asked, DesignQuestion
from sensorproof.study.questions.subsets import Screen, best_subsets, how_found


def _without_failures(asked: Asked) -> Asked:
    stress = asked.study.prepare(replace(asked.stress.plan, failures=()))
    repeats = stress.experiment.simulator.repeats_world
    return replace(asked, stress=stress, replications=2 if repeats else asked.replications)


class WorstFailures(DesignQuestion):
    """The 1, 2, ... k sensors whose loss together does the most harm."""

    k: int = Field(2, ge=1, le=50)
    """The most sensors that fail."""
    time_limit: PositiveDuration = 30.0
    """For finding the sets."""

    def answer(self, asked: Asked) -> Answer:
        asked, placement, metric = _without_failures(asked), asked.placement, asked.metric
        screen = Screen(asked)
        found = best_subsets(
            placement, self.k, lambda down: -screen.loss(placement, down), screen, self.time_limit
        )
        sets = [(), *(down for down, _ in found)]
        values = asked.measure([asked.run(placement, down) for down in sets], "Worst failures")
        rows = [
            asked.row(f"worst {len(down)}" if down else "all working", value, down)
            for down, value in zip(sets, values, strict=True)
        ]
        return asked.ranking(
            ask="worst-failures",
            title="The worst failures",
            findings=[
                f"Losing {listing(sensor.site for sensor in rows[-1].sensors) or 'nothing'} takes "
                f"{metric.label} from {wording.quantity(rows[0].value, metric.unit)} "
                f"to {wording.quantity(rows[-1].value, metric.unit)}.",
                how_found([tried for _, tried in found], screen),
            ],
            rows=rows,
            exact=screen.exact and all(tried for _, tried in found),
        )


class Criticality(DesignQuestion):
    """What the loss of each sensor costs, with the others failing as the stress has them."""

    def answer(self, asked: Asked) -> Answer:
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
