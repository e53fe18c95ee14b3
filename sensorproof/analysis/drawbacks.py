"""What speaks against the recommended design: where others beat it, and where it is poor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sensorproof.analysis import wording
from sensorproof.analysis.comparison import Trial
from sensorproof.analysis.results import RequirementCheck
from sensorproof.analysis.scores import Scores
from sensorproof.core.metrics import Metric
from sensorproof.scenarios.design import Design

_OTHER_METRICS = 2
"""The most that are named beside the deciding one."""
_NOTABLE = 0.1
_NOTABLE_SHARE = 0.02
_NEVER = 0.01
"""A place that is served less often than this is as good as never served."""
_MUCH_DEMAND = 0.1


@dataclass(frozen=True)
class _Deficit:
    """The chosen design behind a rival, in one metric under one stress."""

    stress: str
    metric: Metric
    rival: Design
    own: float
    other: float

    @property
    def is_share(self) -> bool:
        return self.metric.unit == "%" and self.metric.statistic != "mean"

    @property
    def size(self) -> float:
        """A difference for shares, else a part of the rival's value."""
        behind = self.metric.loss(self.own) - self.metric.loss(self.other)
        return behind if self.is_share else behind / abs(self.other) if self.other else np.inf

    def spoken(self, chosen: Design) -> str:
        own, other = (wording.quantity(v, self.metric.unit) for v in (self.own, self.other))
        size = wording.gap(self.size, "%") if self.is_share else f"{self.size:.0%}"
        worse = f" ({size} worse)" if self.is_share or 0.005 < self.size < 10 else ""
        return (
            f"Under “{self.stress}”, {self.metric.label}: {own}, against {other} with "
            f"“{self.rival.name}”{worse}, which {wording.price(self.rival.cost, chosen.cost)}."
        )


def trade_offs(
    scores: Scores, chosen: Design, rivals: Sequence[Design], metrics: Sequence[Metric]
) -> list[str]:
    """Each stress under which a rival is ahead in the first metric, then the first few other
    metrics in which one is well ahead, each where the gap is widest."""
    deciding, *others = {metric.name: metric for metric in metrics}.values()
    found = list(_deficits(scores, chosen, rivals, deciding))
    # A design that hardly works is ahead in some counts, such as of wrong answers, for that reason.
    if not scores.poor(chosen, deciding):
        rivals = [rival for rival in rivals if not scores.poor(rival, deciding)]
    notable: list[_Deficit] = []
    for metric in others:
        if len(notable) < _OTHER_METRICS and not metric.context and metric.better != "zero":
            own = _deficits(scores, chosen, rivals, metric)
            wide = [d for d in own if d.size >= (_NOTABLE_SHARE if d.is_share else _NOTABLE)]
            told = {(d.stress, d.own, d.other) for d in (*found, *notable)}
            wide = [d for d in wide if (d.stress, d.own, d.other) not in told]
            notable += sorted(wide, key=lambda deficit: -deficit.size)[:1]
    return [deficit.spoken(chosen) for deficit in (*found, *notable)]


def _deficits(
    scores: Scores, chosen: Design, rivals: Sequence[Design], metric: Metric
) -> Iterator[_Deficit]:
    """Against the best rival under each stress, of those whose lead is more than chance."""
    confidence = 1 - 0.05 / len(scores.trials)
    for stress in scores.stresses:
        here = scores.under(stress)
        ahead = [
            (rival, score.value)
            for rival in rivals
            if here.contrast(rival, chosen, metric, confidence) == "better"
            and not here.understated(rival, metric)
            and (score := here.of(rival, metric))
        ]
        if ahead and (own := here.of(chosen, metric)):
            rival, value = min(ahead, key=lambda pair: metric.loss(pair[1]))
            yield _Deficit(stress, here.worded(metric), rival, own.value, value)


def weaknesses(
    scores: Scores,
    chosen: Design,
    designs: Sequence[Design],
    metrics: Sequence[Metric],
    checks: Sequence[RequirementCheck],
) -> list[str]:
    """How a design is poor in itself, and what to try. `metrics` has the deciding one first."""
    verdicts = {check.verdict for check in checks if check.design == chosen.name}
    found = []
    if verdicts != {"met"}:  # requirements that are met are the user's own word on what will do
        found += _poor_values(scores, chosen, metrics)
    unserved = [own for t in scores.trials_of(chosen) if (own := _unserved(t, metrics))]
    if unserved and max(unserved)[0] >= _MUCH_DEMAND:
        share, stress, label = max(unserved, key=lambda own: own[0])
        found.append(
            f"Under “{stress}”, {share:.0%} of the demand is never served "
            f"({label}: under {_NEVER:.0%} there)."
        )
    if found or "missed" in verdicts:
        found.append(_remedy(designs, metrics[0], "missed" in verdicts))
    return found


def _poor_values(scores: Scores, chosen: Design, metrics: Sequence[Metric]) -> list[str]:
    """Under the stress that is worst for the first metric in which it is poor."""
    for metric in metrics:
        single = [scores.under(stress) for stress in scores.stresses]
        if poor := {own.loss(chosen, metric): own for own in single if own.poor(chosen, metric)}:
            worst = poor[max(poor)]
            values = [
                f"{worst.worded(own).label}: {wording.quantity(score.value, own.unit)}"
                for own in {own.name: own for own in metrics}.values()
                if worst.poor(chosen, own) and (score := worst.of(chosen, own))
            ]
            return [f"It is poor in itself under “{worst.stresses[0]}” ({'; '.join(values)})."]
    return []


def _unserved(trial: Trial, metrics: Sequence[Metric]) -> tuple[float, str, str] | None:
    """The share of the demand at places that are never served, the stress, and by what measure."""
    by_place = trial.tally.by_place
    for metric in metrics:
        if metric.unit == "%" and metric.better == "higher" and metric.series in by_place:
            served, looks = np.sum(list(by_place[metric.series].values()), axis=0)
            demand = looks if trial.place_demand is None else looks * trial.place_demand
            share = float(demand[served < _NEVER * looks].sum() / (demand.sum() or 1))
            label = Scores([trial]).worded(metric).label.removesuffix(" at the worst place")
            return share, trial.stress, label
    return None


def _remedy(designs: Sequence[Design], metric: Metric, missed: bool) -> str:
    method = "cheapest" if missed else "best"
    if searched := [design.name for design in designs if design.method == method]:
        return (
            f'{wording.quoted(searched)} came from method = "{method}", so doing much better is '
            "likely to take more sensors, other sites or a longer time_limit."
        )
    best = f'method = "best" and metric = "{metric.name}"'
    if missed:
        return (
            'Add a design with method = "cheapest", which searches for the least that meets the '
            f"requirements, or with {best}, for the most that the limits allow."
        )
    return f"Add a design with {best}, which searches for the most that the limits allow."
