"""A design's headline figure and map, predicted fast enough to follow a hand that moves sensors."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.metrics import Metric
from sensorproof.optimize.predictors.samples import TargetPositions
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Placement, Sensor, as_placement
from sensorproof.sim.experiment import Experiment
from sensorproof.sim.failures.sampling import FailureMix
from sensorproof.sim.field import FieldSimulator
from sensorproof.study.planning.placing import placed
from sensorproof.study.prediction.model import FieldModel, MetricModel, value_of
from sensorproof.study.stresses import Stress
from sensorproof.study.study import Study
from sensorproof.study.tables import Requirement

_ROWS_PER_PLACE, _FEWEST_ROWS = 3, 2000
_POSITIONS: WeakKeyDictionary[Stress, TargetPositions] = WeakKeyDictionary()
"""Where targets go does not depend on the sensors, and is the slowest part to work out."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """What `predict` expects of some sensors. It is an estimate: only a run simulates."""

    metric: Metric
    """That of the first requirement, else the deciding one; failing that, one that is predicted."""
    stress: str
    value: float | None
    """None where nothing predicts the metric, or too many attempts fail for it to have a size."""
    requirement: Requirement | None
    """The study's requirement on this metric."""
    cost: float
    sensors: tuple[Sensor, ...]
    """In the order given, each with its site, type and heading."""
    coordinates: Floats
    """Of the sensors, in metres."""
    warnings: tuple[str, ...]
    map_metric: Metric | None = None
    """What `by_place` holds."""
    places: Floats | None = None
    """Coordinates in metres."""
    by_place: Floats | None = None
    """NaN at a place where no target was sampled."""

    @property
    def meets(self) -> bool | None:
        """Whether the value keeps to the requirement's limit, if there are both."""
        if self.requirement is None or self.value is None:
            return None
        upper = self.requirement.at_most is not None
        return (self.requirement.limit - self.value) * (1 if upper else -1) >= 0


def predict(
    study: Study,
    sensors: Sequence[Any],
    stress: str | None = None,
    *,
    off: Collection[int] = (),
    survive: int = 0,
) -> Forecast:
    """Estimate a design's headline figure and its map, without simulating.

    The first call for a study and a stress samples where targets go. Later ones are much faster.

    Args:
        study: From `load_study`.
        sensors: As in a `[[design]]`: site ids, `Sensor`s, or tables such as `{"x": 3, "y": 4}`.
        stress: By default the first that the requirement or the decision names, else the last.
        off: Which of `sensors` are switched off, counting from 0.
        survive: Estimate what is left after also losing the worst this many sensors.
    """
    notes, wanted = Notes(), study.outline.requirement
    named = (wanted[0].stress if wanted else ()) or study.outline.decision.stress
    base = study.stress(stress or (named[0] if named else study.stresses[-1].name), "stress")
    scenario, chosen = placed(study, sensors, "in hand", notes)
    if not set(off) <= set(range(len(chosen))):
        raise InputError("there is no such sensor", place="off", remedy="Count from 0")
    working = as_placement(own for number, own in enumerate(chosen) if number not in off)
    first = study.metric(wanted[0].metric, "metric") if wanted else study.deciding_metric
    forecast = Forecast(
        metric=study.worded(first, base.name),
        stress=base.name,
        value=None,
        requirement=wanted[0] if wanted else None,
        cost=scenario.cost(tuple(chosen)),
        sensors=scenario.sensors(tuple(chosen)),
        coordinates=scenario.sites.coordinates[scenario.site_rows(tuple(chosen))],
        warnings=tuple(w.replace("Design 'in hand'", "The design") for w in notes.warnings),
    )
    if working and (model := _model(study, base, scenario, working, survive)):
        for metric in (forecast.metric, *(own for own in base.metrics if own.listed)):
            requirement = next((own for own in wanted if own.metric == metric.name), None)
            asked = replace(forecast, metric=metric, requirement=requirement)
            if answer := _predicted(asked, model, working):
                return answer
    return forecast


def _model(
    study: Study, base: Stress, scenario: Scenario, working: Placement, survive: int
) -> MetricModel[Any] | None:
    if not study.kind.metric_model:
        return None
    experiment, conditions, notes = base.experiment, base.plan.conditions, Notes()
    if scenario is not study.scenario:
        failures = [model.prepare(scenario, notes) for model in base.plan.failures]
        if isinstance(experiment.simulator, FieldSimulator):
            conditions = replace(conditions, targets=experiment.simulator.targets.prepared())
        simulator = study.kind.simulator(scenario, conditions, notes)
        experiment = Experiment(simulator, FailureMix(scenario.sites, failures, False), study.seed)
    places = experiment.simulator.places
    rows = max(_FEWEST_ROWS, _ROWS_PER_PLACE * len(places.ids) if places else 0)
    model = study.kind.metric_model(
        experiment, conditions, np.array(working), survive, by_place=bool(places), rows=rows
    )
    if isinstance(model, FieldModel):
        if base not in _POSITIONS:
            _POSITIONS[base] = model.positions
        vars(model)["positions"] = _POSITIONS[base]
    return model


def _predicted(asked: Forecast, model: MetricModel[Any], working: Placement) -> Forecast | None:
    metric, requirement = asked.metric, asked.requirement
    limit = requirement.limit if requirement else model.usual_error
    proxy = model.proxy(metric, limit)
    if not proxy or not (proxy.faithful or proxy.same_unit) or metric.better == "zero":
        return None
    loss, mapped = proxy.predictor.loss(working), metric
    value: float | None = value_of(metric, loss.mean)
    if metric.statistic == "quantile":
        value = model.quantile(metric, working)
        mapped = Metric(metric.series, f"share within {limit:g} {metric.unit}", "%", "higher")
    places = model.experiment.simulator.places
    if loss.by_place is None or not places:
        return None if metric.statistic == "worst" else replace(asked, value=value)
    by_place = np.array([value_of(mapped, own) for own in loss.by_place[0].tolist()])
    if isinstance(model, FieldModel):
        by_place[np.bincount(model.positions.places, minlength=len(by_place)) == 0] = np.nan
    everywhere = requirement and requirement.everywhere and mapped is metric
    if metric.statistic == "worst" or everywhere:
        value = value_of(metric, float(np.nanmax(loss.by_place[0])))
    return replace(
        asked, value=value, map_metric=mapped, places=places.coordinates, by_place=by_place
    )
