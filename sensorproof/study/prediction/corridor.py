"""Predictors of a corridor's errors."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sensorproof.core.metrics import Metric
from sensorproof.core.units import METRES_PER_SECOND
from sensorproof.optimize.predictors.corridor import (
    LinkErrorPredictor,
    TravelTimePredictor,
    TripLoss,
)
from sensorproof.optimize.predictors.samples import SiteFailures
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.sim.corridor.models import CorridorOptions, GeneratedDay, ReplayedDay, SpeedNoise
from sensorproof.study.prediction.model import MetricModel, Proxy

_LOSSES = {
    "travel_time_rmse": TripLoss.SQUARED_ERROR,
    "travel_time_bias": TripLoss.BIAS,
    "travel_time_mape": TripLoss.RELATIVE_ERROR,
    "travel_time_error": TripLoss.BEYOND_LIMIT,
}
_DRAWN_STATES = 256
_MOST_DEPARTURES = 4000
_SLOWEST_READING = 1.0
"""Metres a second."""


class CorridorModel(MetricModel[Corridor]):
    @property
    def usual_error(self) -> float:
        return 60.0

    @property
    def _as_modelled(self) -> bool:
        plain = self.conditions.targets is None and self.conditions.noise is None
        return plain and self.failures.states is None and not self.experiment.failures.processes

    def proxy(self, metric: Metric, limit: float) -> Proxy | None:
        other_traffic = isinstance(self.conditions.targets, GeneratedDay)
        if metric.series == "link_error":
            links = LinkErrorPredictor(
                survive=self.survive,
                exact=self._as_modelled,
                link_errors=self.scenario.link_errors,
                failures=self.failures,
            )
            return Proxy(links, faithful=self.conditions.targets is None, same_unit=True)
        if (loss := _LOSSES.get(metric.series)) is None:
            return None
        predictor = replace(self._trips, measured=loss, limit=limit)
        if loss in (TripLoss.RELATIVE_ERROR, TripLoss.BEYOND_LIMIT):
            predictor = replace(predictor, exact=False, failures=self._drawn_failures)
        return Proxy(predictor, faithful=not other_traffic, same_unit=True)

    @cached_property
    def _drawn_failures(self) -> SiteFailures:
        failures = self.failures
        if failures.states is not None:
            return failures
        count = 1 if failures.certain else _DRAWN_STATES
        evenly = (np.arange(count)[:, None] + 0.5) / count < failures.p_fail
        return SiteFailures(failures.p_fail, self.random("states").permuted(evenly, axis=0))

    @cached_property
    def _trips(self) -> TravelTimePredictor:
        scenario, conditions = self.scenario, self.conditions
        assert scenario.roadway
        assert isinstance(conditions.options, CorridorOptions)
        replayed = conditions.targets if isinstance(conditions.targets, ReplayedDay) else None
        days = replayed.chosen(scenario.roadway) if replayed else None
        trips = scenario.departures(days, conditions.options.delay)
        every = -(-len(trips.weights) // _MOST_DEPARTURES)
        kept = np.sort(self.random("departures").permutation(len(trips.weights))[::every])
        readings = np.ascontiguousarray(trips.speeds[:, kept])
        if isinstance(noise := conditions.noise, SpeedNoise):
            # An offset of its own in every interval has the same mean square as a lasting one.
            sd = noise.bias_sd * METRES_PER_SECOND[scenario.roadway.speed_unit]
            readings[1:-1] += self.random("offsets").normal(0, sd, readings[1:-1].shape)
            readings = np.maximum(readings, _SLOWEST_READING)
        return TravelTimePredictor(
            survive=self.survive,
            exact=self._as_modelled and every == 1,
            distances=scenario.distances,
            readings=readings,
            weights=trips.weights[kept] / trips.weights[kept].sum(),
            trips=trips.trip_times[kept],
            variances=trips.trip_variances[kept],
            failures=self.failures,
            measured=TripLoss.SQUARED_ERROR,
        )
