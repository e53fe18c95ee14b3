"""Predictors of graded coverage."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.metrics import Metric
from sensorproof.optimize.predictors.additive import AdditivePredictor
from sensorproof.optimize.predictors.coverage import CoveragePredictor
from sensorproof.optimize.predictors.local import MOST_CONSIDERED, CandidateLinks, sparse_links
from sensorproof.scenarios.coverage import CoverageScenario
from sensorproof.scenarios.tolerance import meets
from sensorproof.sim.false_alarms import FALSE_ALARM_METRICS
from sensorproof.study.prediction.false_alarms import false_alarm_proxy
from sensorproof.study.prediction.model import FieldModel, Proxy

_MOST_SUMMED = 12
"""With up to this many graded sensors at a point, every way in which they can fail is summed."""
_MOST_VOTES = 3
"""Likewise with any number of sensors, if any this many are enough."""


class CoverageModel(FieldModel[CoverageScenario]):
    def proxy(self, metric: Metric, limit: float) -> Proxy | None:
        if metric in FALSE_ALARM_METRICS:
            return false_alarm_proxy(self, metric, self.scenario.contributions, self.scenario.votes)
        if metric.series == "mean_coverage":
            return Proxy(self._total)
        return replace(self._covered, faithful=metric.series in ("covered_share", "covered"))

    @cached_property
    def _required(self) -> Floats:
        return self.scenario.required[self.nearest_points()]

    @cached_property
    def _links(self) -> CandidateLinks:
        scenario = self.scenario
        if scenario.links:
            return sparse_links(scenario.contributions[self.nearest_points()], self.candidates)
        if not self.simulator.targets.at_points:
            scenario = self.with_points(slice(None), required=self._required)
        return sparse_links(scenario.contributions, self.candidates)

    def _p_fail(self) -> Floats:
        return self.failures.p_fail[self.scenario.candidates.site[self._links.candidate]]

    @cached_property
    def _total(self) -> AdditivePredictor:
        layout = self.layout(self._links, drawn=False)
        return AdditivePredictor(
            **self.local_keys(layout),
            exact=self.as_modelled,
            considered=layout.index.widest,
            list_work=0.03,
            amounts=-self._links.distance * (1 - self._p_fail()),
        )

    @cached_property
    def _covered(self) -> Proxy:
        links, scenario = self._links, self.scenario
        shares = -links.distance / np.maximum(self._required, 1e-300)[links.row]
        layout, needy = self.layout(links, drawn=False), (self._required > 0).astype(np.float64)
        most = scenario.constraints.most_sensors(scenario.candidates.cost[self.candidates])
        summed = CoveragePredictor(
            **self.local_keys(layout),
            exact=self.as_modelled,
            considered=layout.index.widest,
            list_work=0.08,
            shares=np.minimum(shares, 1.0),
            needy=needy,
            p_fail=self._p_fail(),
        )
        few = min(most, layout.index.widest) <= _MOST_SUMMED
        simple = few or self.failures.certain or bool(meets(shares * _MOST_VOTES, 1.0).all())
        if simple and self.failures.states is None:
            return Proxy(summed)
        layout = self.layout(links, drawn=True)
        drawn = CoveragePredictor(
            **self.local_keys(layout),
            considered=MOST_CONSIDERED,
            list_work=0.02 * self.draws**0.7,
            shares=shares[layout.source],
            needy=np.repeat(needy, layout.times),
            down=self.down(layout),
            draws=self.draws,
        )
        return Proxy(drawn, exact_model=summed if self.as_modelled else None)
