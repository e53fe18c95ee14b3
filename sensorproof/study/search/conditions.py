"""A requirement under one stress, as a limit on a predictor that simulation keeps honest."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.metrics import Metric
from sensorproof.core.tally import Tally
from sensorproof.execution.search_runs import play_for_search
from sensorproof.optimize.method import Search
from sensorproof.optimize.metric_search.objective import LossLimit
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.study.prediction.model import Proxy, loss_of, value_of
from sensorproof.study.requirements import measuring, tested_metric
from sensorproof.study.search.margins import RequirementMargin
from sensorproof.study.search.method import SCOPE, SearchContext
from sensorproof.study.search.simulated import SimulatedPredictor
from sensorproof.study.stresses import Stress
from sensorproof.study.study import Study
from sensorproof.study.tables import Requirement

_FIRST_GUESS = 0.05
"""Of the limit on a predictor that only rises and falls with the metric."""
_AIM_BELOW = 0.99
"""After a miss, the next try aims this much within the limit, so as not to miss by a hair again."""
_MOST_LOOSENING = 2.0
_TIMES_THE_RUN, _FEWEST_REPLICATIONS, _MOST_REPLICATIONS = 8, 400, 2400
"""A tryout has so many times the run's replications, within these bounds, if there is time."""
BRIEF = 4
"""A brief tryout has one over this many of them."""
_SIMULATED_LOSSES, _SIMULATED_LOSSES_BY_PLACE = 3, 8
"""Of the sets of lost sensors, so many that are predicted to be worst are simulated."""


def required_cases(study: Study) -> list[tuple[Requirement, Stress]]:
    return [
        (requirement, stress)
        for requirement in study.outline.requirement
        for stress in study.stresses
        if stress.name in (requirement.stress or (stress.name,))
    ]


@dataclass(eq=False)
class Condition:
    requirement: Requirement
    stress: Stress
    metric: Metric
    """As the requirement names it."""
    margin: RequirementMargin
    proxy: Proxy
    nominal: float
    """The limit on the predictor's loss, if it were right and no margin were needed."""
    most: float | Floats
    _history: list[tuple[float, float]] = field(default_factory=list)

    @classmethod
    def of(
        cls, context: SearchContext, requirement: Requirement, stress: Stress, survive: int
    ) -> "Condition":
        study = context.study
        stress = measuring(study, requirement, stress)
        metric = study.metric(requirement.metric, "metric")
        tested, limit, upper = tested_metric(study, requirement)
        margin = RequirementMargin(
            stress.metrics,
            tested,
            limit,
            upper,
            requirement.probability,
            study.simulation.replications,
        )
        usual_side, by_place = upper == (tested.better != "higher"), tested.statistic == "worst"
        model = context.model(stress, survive, by_place) if usual_side else None
        asked = tested if by_place and metric.statistic != "quantile" else metric
        if proxy := model and model.proxy(asked, requirement.limit):
            nominal = 1 - asked.level if asked.statistic == "quantile" else loss_of(asked, limit)
            nominal = nominal if proxy.faithful or proxy.same_unit else _FIRST_GUESS
        else:
            proxy = context.simulated(stress, tested, survive, 1.0 if usual_side else -1.0)
            nominal = limit if upper else -limit
        most: float | Floats = float(nominal)
        if proxy.predictor.by_place and (places := stress.experiment.simulator.places):
            most = np.full(len(places.ids), nominal)
        return cls(requirement, stress, metric, margin, proxy, nominal, most)

    @property
    def limit(self) -> LossLimit:
        return LossLimit(self.proxy.predictor, self.most, abs(self.nominal) or 1.0)

    @property
    def exact(self) -> bool:
        """Whether no design that breaks the nominal limit can meet the requirement."""
        plain = self.margin.probability is None
        return plain and self.proxy.faithful and self.proxy.predictor.exact

    @property
    def bounded(self) -> bool:
        """Whether an exact model's bound on the mean says what no design can meet."""
        model = self.proxy.exact_model or self.proxy.predictor
        return self.margin.probability is None and self.proxy.faithful and model.exact

    def worst_losses(self, placement: Placement) -> list[Placement]:
        """The sets of lost sensors that are predicted to do the most harm, the worst first."""
        predictor = self.proxy.predictor
        wanted = _SIMULATED_LOSSES_BY_PLACE if predictor.by_place else _SIMULATED_LOSSES
        if not predictor.survive:
            return [()]
        prediction, limit = replace(predictor, survive=0).start(placement), self.limit
        worst: list[Placement] = [()]
        for _ in range(min(predictor.survive, len(placement))):
            harm: dict[Placement, float] = {}
            for lost in dict.fromkeys(
                as_placement((*earlier, one))
                for earlier in worst
                for one in placement
                if one not in earlier
            ):
                harm[lost] = limit.judge(prediction.change(lost, ()))[1]
                prediction.undo()
            worst = sorted(harm, key=lambda lost: -harm[lost])[:wanted]
        return worst

    def ratio(self, placement: Placement, tallies: Sequence[Tally], **changes: Any) -> float:
        """The worst of the margin's ratios, with any `changes` to its keys."""
        exact = None
        if self.exact and self.proxy.exact and self.metric.statistic != "quantile":
            exact = value_of(self.metric, self.proxy.predictor.loss(placement).mean)
        return max(replace(self.margin, **changes).ratio(tally, exact) for tally in tallies)

    def learn(self, placement: Placement, tallies: Sequence[Tally], longer: float) -> None:
        """Move the limit to where, going by this placement, the margin is just kept in a tryout
        that is so many times `longer`."""
        loss, margin = self.proxy.predictor.loss(placement), replace(self.margin, longer=longer)
        ratio = self.ratio(placement, tallies, longer=longer)
        if isinstance(self.most, float):
            self.most = self._scaled(loss.mean, ratio)
            return
        assert loss.by_place is not None
        predicted = loss.by_place[0]
        if margin.probability is not None or margin.metric.series not in tallies[0].by_place:
            self.most = np.full(len(predicted), self._scaled(float(predicted.max()), ratio))
            return
        ratios = np.fmax.reduce([margin.by_place(tally) for tally in tallies])
        with np.errstate(divide="ignore", invalid="ignore"):
            wanted = predicted / ratios
            # A place's ratio is noisy, so its limit is tightened at once but loosened by halves.
            looser = np.sqrt(self.most * np.clip(wanted, self.most, _MOST_LOOSENING * self.most))
        most = np.where(
            ratios > 1, np.minimum(_AIM_BELOW * wanted, self.most), np.fmax(looser, self.most)
        )
        most = np.minimum(most, self.nominal * (1 if self.exact else _MOST_LOOSENING))
        self.most = np.where(np.isnan(ratios), np.inf, most)

    def _scaled(self, predicted: float, ratio: float) -> float:
        """The loss at which the ratio should be 1."""
        before = float(np.min(self.most))
        if ratio == 0 or predicted == 0:
            return before / 2 if ratio > 1 and before > 0 else before
        wanted = ratio / _AIM_BELOW if ratio > 1 else max(ratio, 1 / _MOST_LOOSENING**2)
        if isinstance(self.proxy.predictor, SimulatedPredictor) and self._is_share:
            most = (1 + predicted) / wanted - 1
        elif predicted < 0:
            most = predicted * wanted
        else:
            most = predicted / wanted ** (1 / self._slope(predicted, ratio))
        most = most if ratio > 1 else max(most, min(before, self.nominal))
        return float(min(most, self.nominal) if self.exact else most)

    @property
    def _is_share(self) -> bool:
        return self.margin.metric.unit == "%" and not self.margin.upper

    def _slope(self, predicted: float, ratio: float) -> float:
        """Of the ratio against the predicted loss, in logarithms."""
        simulated = isinstance(self.proxy.predictor, SimulatedPredictor)
        usual = 0.5 if self.metric.statistic == "rms" and not simulated else 1.0
        self._history.append((float(np.log(predicted)), float(np.log(ratio))))
        losses, ratios = np.array(self._history[-3:]).T
        if (self.proxy.faithful and self.margin.probability is None) or np.ptp(losses) < 0.1:
            return usual
        return float(np.clip(np.polyfit(losses, ratios, 1)[0], 0.3, 3.0))


class SimulatedPlacement(NamedTuple):
    """A placement, simulated on search streams."""

    placement: Placement
    cost: float
    ratios: list[float]
    """Of each condition's margin."""
    tallies: list[list[Tally]]
    """For each condition: intact, and after each of the worst losses."""
    complete: bool
    """Whether there was time for all the replications that were wanted."""

    @property
    def passed(self) -> bool:
        return max(self.ratios) <= 1

    @property
    def replications(self) -> int:
        return self.tallies[0][0].replications


def try_out(
    context: SearchContext,
    conditions: Sequence[Condition],
    placements: Sequence[Placement],
    clock: Search,
    brief: bool,
) -> list[SimulatedPlacement]:
    """Every tryout meets the same worlds, so that a better design shows as better."""
    stresses = {own.stress.key: own.stress for own in conditions}
    cases = dict.fromkeys(
        (placement, lost)
        for placement in placements
        for own in conditions
        for lost in [(), *own.worst_losses(placement)]
    )
    wanted = _TIMES_THE_RUN * context.study.simulation.replications
    wanted = int(np.clip(wanted, _FEWEST_REPLICATIONS, _MOST_REPLICATIONS))
    replications = range(wanted // BRIEF if brief else wanted)
    played, losses = zip(*cases, strict=True)
    found = play_for_search(
        context.workers, list(stresses.values()), played, replications, SCOPE, clock, losses
    )
    by_key, complete = dict(zip(stresses, found, strict=True)), found[0][0].replications == wanted
    tryouts = []
    for placement in placements:
        columns = [column for column, own in enumerate(played) if own == placement]
        tallies = [[by_key[own.stress.key][column] for column in columns] for own in conditions]
        ratios = [own.ratio(placement, seen) for own, seen in zip(conditions, tallies, strict=True)]
        tryouts.append(
            SimulatedPlacement(
                placement, context.choices.total(placement), ratios, tallies, complete
            )
        )
    return tryouts
