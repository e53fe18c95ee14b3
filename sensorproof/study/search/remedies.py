"""Where the nearest design falls short of a requirement, and what would help."""

from collections.abc import Sequence

import numpy as np

from sensorproof.analysis import wording
from sensorproof.analysis.estimates import place_means
from sensorproof.analysis.search_records import Shortfall
from sensorproof.core.tally import Tally
from sensorproof.core.units import METRES
from sensorproof.optimize.metric_search.annealing import WARM
from sensorproof.optimize.metric_search.objective import Objective
from sensorproof.study.requirements import spoken_requirement
from sensorproof.study.search.conditions import Condition, SimulatedPlacement
from sensorproof.study.search.method import SearchContext

_SHARE = 0.08
"""Of the time limit, to find what a design without the scenario's limits would need."""
_MOST_PLACES = 1500
_WORST_SHARE = 0.1
"""Of the places, those shown where the requirement has no limit that a place could be held to."""


def shortfalls(conditions: Sequence[Condition], nearest: SimulatedPlacement) -> list[Shortfall]:
    found = []
    for condition, ratio, tallies in zip(conditions, nearest.ratios, nearest.tallies, strict=True):
        if ratio > 1 and (places := _short_places(condition, tallies)):
            words = spoken_requirement(condition.requirement, condition.metric)
            found.append(Shortfall(requirement=words, stress=condition.stress.name, places=places))
    return found


def _short_places(condition: Condition, tallies: Sequence[Tally]) -> list[list[float]]:
    margin, places = condition.margin, condition.stress.experiment.simulator.places
    mapped = [own for own in margin.metrics if own.statistic == "worst"]
    mapped = [own for own in mapped if all(own.series in tally.by_place for tally in tallies)]
    if not (places and places.coordinates.size and mapped):
        return []
    own = [m for m in mapped if m.series in (margin.metric.series, condition.metric.series)]
    metric = margin.metric if margin.metric in mapped else (own or mapped)[0]
    losses = np.fmax.reduce([metric.loss(1.0) * place_means(tally, metric)[0] for tally in tallies])
    order = np.argsort(-np.nan_to_num(losses, nan=-np.inf), kind="stable")
    comparable = metric == margin.metric or (metric.unit, metric.better) == (
        condition.metric.unit,
        condition.metric.better,
    )
    short = order[losses[order] > metric.loss(1.0) * margin.limit] if comparable else order[:0]
    if not len(short):
        short = order[losses[order] > np.nanmin(losses)][: int(_WORST_SHARE * len(order)) + 1]
    return list(places.coordinates[short[:_MOST_PLACES]].round(3).tolist())


def remedies(
    context: SearchContext, conditions: Sequence[Condition], nearest: SimulatedPlacement
) -> list[str]:
    missed = [
        (condition, tallies)
        for condition, ratio, tallies in zip(
            conditions, nearest.ratios, nearest.tallies, strict=True
        )
        if ratio > 1
    ]
    advice = [sentence for c, tallies in missed if (sentence := _unconfirmed(c, tallies))]
    limits = context.scenario.constraints
    keys = [key for key in ("max_sensors", "budget") if getattr(limits, key) is not None]
    if keys:
        objective = Objective(limits=tuple(own.limit for own in conditions))
        seconds = _SHARE * context.clock.time_limit
        [freed] = context.explorer.refit(
            objective, nearest.placement, [None], seconds, WARM, 0.2, True
        )
        if freed and not freed.score.excess and context.scenario.violations(freed.placement):
            count = wording.counted(len(freed.placement), "sensor")
            return [
                f"Raise the scenario's {' and '.join(keys)}: about {count}, at a cost of "
                f"{wording.amount(freed.cost)}, are predicted to be enough.",
                *advice,
            ]
    if len(advice) == len(missed):
        return advice
    where = ""
    if places := [own.places[0] for own in shortfalls(conditions, nearest)]:
        unit = context.scenario.frame.unit
        position = ", ".join(wording.number(along / METRES[unit], 4) for along in places[0][:2])
        where = f", first near ({position}) {unit}"
    survive = " lower survive," * bool(conditions[0].proxy.predictor.survive)
    return [
        f"More sensors on these sites are not predicted to be enough. Add sites where it falls "
        f"short{where}; or choose sensors that reach further, err less or fail less,{survive} "
        "or ask for less.",
        *advice,
    ]


def _unconfirmed(condition: Condition, tallies: Sequence[Tally]) -> str | None:
    """Where only the margin is missing."""
    margin = condition.margin
    words = spoken_requirement(condition.requirement, condition.metric)
    perfect = margin.metric.unit == "%" and margin.limit == (not margin.upper)
    if (perfect or margin.probability == 1) and not tallies[0].certain:
        return f"No number of replications can confirm “{words}”. Ask for a little less than all."
    if max(margin.ratio(tally, margin=False) for tally in tallies) > 1:
        return None
    return (
        f"It seems to meet “{words}” under “{condition.stress.name}”, but by too little for "
        f"{margin.replications:,} replications to confirm. Raise simulation.replications."
    )
