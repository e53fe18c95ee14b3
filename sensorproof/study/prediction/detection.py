"""Predictors of detection."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats
from sensorproof.core.metrics import Metric
from sensorproof.optimize.predictors.additive import AdditivePredictor
from sensorproof.optimize.predictors.detection import DetectionPredictor
from sensorproof.optimize.predictors.local import CandidateLinks, sparse_links, strongest_links
from sensorproof.optimize.predictors.voting import VotingPredictor
from sensorproof.scenarios.detection import DetectionScenario
from sensorproof.sim.detection.noise import DetectionNoise
from sensorproof.sim.false_alarms import FALSE_ALARM_METRICS
from sensorproof.study.prediction.false_alarms import false_alarm_proxy
from sensorproof.study.prediction.model import FieldModel, Proxy

_FAINTEST = 1e-9
"""A link with a smaller chance of detecting is left out."""
_CURVE_POINTS, _CURVE_DRAWS = 200, 2000


class DetectionModel(FieldModel[DetectionScenario]):
    def proxy(self, metric: Metric, limit: float) -> Proxy | None:
        if metric in FALSE_ALARM_METRICS:
            reach, votes = sparse.csr_array(self.scenario.reach()), self.scenario.needed_votes
            return false_alarm_proxy(self, metric, reach, votes)
        if metric.series == "mean_detectability":
            return Proxy(self._total)
        if metric.series == "minimum_detectability":
            return None
        return Proxy(self._missed, faithful=metric.series == "detection_probability")

    @cached_property
    def _links(self) -> CandidateLinks:
        """Their `distance` is minus the chance of detecting."""
        if self.scenario.links:
            return sparse_links(self.scenario.site_links[self.nearest_points()], self.candidates)
        everywhere = self.scenario.chances() if self.simulator.targets.at_points else None

        def chances(rows: slice) -> Floats:
            if everywhere is None:
                block = self.with_points(rows).chances(tuple(self.candidates))
            else:
                block = everywhere[rows, self.candidates]
            return np.where(block < _FAINTEST, np.inf, -block)

        return strongest_links(len(self.positions), self.candidates, chances, len(self.candidates))

    @cached_property
    def _chances(self) -> Floats:
        """Of each link, on average over the noise."""
        chances, noise = -self._links.distance, self.conditions.noise
        if not isinstance(noise, DetectionNoise):
            return chances
        decay, random = self.scenario.decay * self.scenario.frame.metres, self.random("noise")
        exponents = np.linspace(0, -np.log(_FAINTEST), _CURVE_POINTS)
        distances = np.repeat(exponents[:, None] / decay, _CURVE_DRAWS, axis=1)
        curve = noise.chances(distances, decay, [random] * _CURVE_POINTS).mean(axis=1)
        return np.asarray(np.interp(-np.log(chances), exponents, curve))

    @property
    def _working(self) -> Floats:
        return 1 - self.failures.p_fail[self.scenario.candidates.site[self._links.candidate]]

    @cached_property
    def _total(self) -> AdditivePredictor:
        layout = self.layout(self._links, drawn=False)
        return AdditivePredictor(
            **self.local_keys(layout),
            exact=self.as_modelled and self._links.complete,
            considered=layout.index.widest,
            list_work=0.04,
            amounts=self._chances * self._working,
        )

    @cached_property
    def _missed(self) -> DetectionPredictor | VotingPredictor:
        together = self.failures.states is not None
        layout = self.layout(self._links, drawn=together)
        chances = self._chances if together else self._chances * self._working
        keys: dict[str, Any] = {
            **self.local_keys(layout),
            "exact": self.as_modelled and self._links.complete,
            "considered": layout.index.widest,
            "list_work": 0.06 * (self.draws**0.7 if together else 1),
            "down": self.down(layout) if together else np.zeros(len(chances), np.uint64),
            "draws": self.draws if together else 1,
        }
        if (votes := self.scenario.votes) is None:
            return DetectionPredictor(**keys, misses=1 - chances[layout.source])
        votes = np.repeat(votes[self.nearest_points()], layout.times)
        return VotingPredictor(**keys, chances=chances[layout.source], votes=votes)
