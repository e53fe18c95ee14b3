"""Predictors of impact."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.metrics import Metric
from sensorproof.optimize.predictors.impact import ImpactPredictor, TailPredictor
from sensorproof.optimize.predictors.local import CandidateLinks, LinkIndex
from sensorproof.optimize.predictors.samples import MOST_DRAWS
from sensorproof.scenarios.impact import ImpactScenario
from sensorproof.sim.impact import MissedEvents
from sensorproof.study.prediction.model import MetricModel, Proxy
from sensorproof.study.prediction.sampling import point_positions

_NEGLIGIBLE = 1e-16


class ImpactModel(MetricModel[ImpactScenario]):
    def proxy(self, metric: Metric, limit: float) -> Proxy | None:
        own = self.scenario
        if metric.statistic == "tail":
            return Proxy(TailPredictor(model=self._model, exact=self._exact, survive=self.survive))
        if metric.series == "impact":
            return Proxy(replace(self._first(own.link_impact, own.undetected), model=self._model))
        everything = np.ones(len(own.points))
        if metric.series == "detected_share":
            return Proxy(self._first(np.zeros(len(own.link_site)), everything))
        # A mean over detected events alone would be lowered by missing the late ones.
        assert own.link_time is not None
        return Proxy(self._first(own.link_time, everything * own.link_time.max()), faithful=False)

    @property
    def _exact(self) -> bool:
        return self.failures.states is None and not self.experiment.failures.processes

    @property
    def _miss(self) -> float:
        noise = self.conditions.noise
        return noise.miss if isinstance(noise, MissedEvents) else 0.0

    @cached_property
    def _model(self) -> ImpactScenario:
        """The scenario, with the stress's chance that each sensor lets an event pass."""
        p_fail = self.failures.p_fail + self._miss * (1 - self.failures.p_fail)
        return replace(self.scenario, sites=replace(self.scenario.sites, p_fail=p_fail))

    def _first(self, values: Floats, otherwise: Floats) -> ImpactPredictor:
        own, together = self.scenario, self.failures.states is not None
        kept = np.flatnonzero(np.isin(own.link_site, self.candidates))
        if values is own.link_time:
            kept = kept[np.lexsort((values[kept], own.link_event[kept]))]
        links = CandidateLinks(own.link_event[kept], own.link_site[kept], values[kept])
        index = LinkIndex.of(links, len(own.points), len(own.sites))
        p_fail, down = self._model.sites.p_fail[links.candidate], np.zeros(len(kept), np.uint64)
        worst = max(p_fail.max(initial=0), _NEGLIGIBLE)
        needed = int(np.ceil(np.log(_NEGLIGIBLE) / np.log(worst))) if worst < 1 else index.widest
        if together:
            p_fail = np.full(len(kept), self._miss)
            down = self.failures.masks(links.row, links.candidate, MOST_DRAWS, self.random("down"))
        return ImpactPredictor(
            survive=self.survive,
            by_place=self.by_place,
            exact=self._exact,
            positions=replace(point_positions(own), place_weights=np.sign(own.weights)),
            index=index,
            considered=min(needed, index.widest),
            list_work=0.5 if together else 0.05,
            values=links.distance,
            otherwise=otherwise,
            p_fail=p_fail,
            down=down,
            draws=MOST_DRAWS if together else 1,
        )
