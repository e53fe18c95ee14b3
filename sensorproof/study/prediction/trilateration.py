"""Predictors of positioning."""

from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from sensorproof.core.arrays import Bools, Floats
from sensorproof.core.metrics import Metric
from sensorproof.optimize.predictors.base import Predictor
from sensorproof.optimize.predictors.fix_quality import failure_loss
from sensorproof.optimize.predictors.local import CandidateLinks, strongest_links
from sensorproof.optimize.predictors.positioning import (
    PositioningPredictor,
    PositionLoss,
    link_terms,
)
from sensorproof.optimize.predictors.samples import chance_masks
from sensorproof.optimize.predictors.synchronised import SynchronisedPredictor
from sensorproof.optimize.predictors.techniques import TechniquePredictor, gradient_terms
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.scenarios.trilateration.link_statistics import LinkStatistics
from sensorproof.scenarios.trilateration.synchronisation import Synchronisation
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration.options import LEAST_SQUARES, RangingOptions
from sensorproof.sim.trilateration.ranging import Range
from sensorproof.sim.trilateration.signal_strength import SignalStrength
from sensorproof.sim.trilateration.simulator import TrilaterationSimulator
from sensorproof.study.prediction.model import FieldModel, Proxy

_MOST_ANCHORS = 24
"""Of a fix from all anchors in reach, the nearest this many count."""
_FAILED_ERROR = 10.0
"""In tolerances: what an attempt without a fix adds to a mean error."""
_MOST_SYNCHRONISED = 10_000
"""Sites, between all pairs of which the lines of sight are kept."""
_FIX_WORK = 0.045
"""Microseconds for each anchor of a fix."""

_LOSSES = {
    "within_tolerance": (PositionLoss.BEYOND_LIMIT, True),
    "fix_share": (PositionLoss.UNFIXED, True),
    "no_fix_share": (PositionLoss.NO_POSITION, True),
    "accuracy": (PositionLoss.SCORE, True),
    "ambiguous_share": (PositionLoss.UNFIXED, False),
    "outage": (PositionLoss.UNFIXED, False),
    "error": (PositionLoss.MEAN_ERROR, False),
    "rms_error": (PositionLoss.SQUARED_ERROR, False),
    "cramer_rao": (PositionLoss.SQUARED_ERROR, False),
}
"""By series: the loss, and whether it is the metric's own."""


class PositioningModel(FieldModel[Trilateration]):
    always_estimated = ("within_tolerance", "fix_share", "median_error", "p95_error")

    @property
    def simulator(self) -> TrilaterationSimulator:
        return cast(TrilaterationSimulator, self.experiment.simulator)

    @property
    def usual_error(self) -> float:
        return self.simulator.tolerance

    def proxy(self, metric: Metric, limit: float) -> Proxy | None:
        used, tolerance = min(self.simulator.anchors_per_fix, _MOST_ANCHORS), self.usual_error
        loss, faithful = _LOSSES.get(metric.series, (PositionLoss.BEYOND_LIMIT, False))
        if metric.statistic == "quantile" and metric.series == "error":
            loss, faithful = PositionLoss.ERROR_BEYOND_LIMIT, True
        else:
            limit = tolerance if loss == PositionLoss.BEYOND_LIMIT else _FAILED_ERROR * tolerance
        if loss == PositionLoss.SCORE:
            used = self.scenario.sensors_used
        if not self._is_predictable(loss):
            return None
        down = float(self.failures.p_fail[self.candidates].mean()) if len(self.candidates) else 0.0
        down = min(down + self._unheard, 0.8)
        distinct = 1 + (self.draws - 1) * (1 - (1 - down) ** used) * (8 / self.draws) ** 0.3
        make: Any = PositioningPredictor
        model, work = self.simulator.system.model, _FIX_WORK
        if not self._by_range:
            keys: dict[str, Any] = {
                "anchors_needed": model.anchors_needed,
                "time_differences": model.shared_offset,
            }
            make, work = partial(TechniquePredictor, **keys), 1.6 * _FIX_WORK * model.parts**0.5
        predictor = make(
            **self._shared,
            considered=int((used + 3 * (used * down) ** 0.5) / (1 - down) + 0.999),
            list_work=work * used * min(distinct, self.draws) / 2,
            anchors_per_fix=used,
            measured=loss,
            limit=limit,
        )
        errors = loss in (PositionLoss.MEAN_ERROR, PositionLoss.SQUARED_ERROR)
        predictor = self._synchronised(predictor, failure_loss(int(loss), limit))
        if faithful and loss != PositionLoss.SCORE and not self._is_plain:
            return Proxy(predictor, faithful=False, same_unit=True)
        return Proxy(predictor, faithful, same_unit=errors or metric.series == "on_track_share")

    @property
    def _by_range(self) -> bool:
        """Whether a reading tells the length of its link, as a signal's strength does too."""
        return isinstance(self.simulator.system.model, Range | SignalStrength)

    @property
    def _is_plain(self) -> bool:
        """Whether fixes are what is predicted: those of least squares, one instant at a time."""
        options = cast(RangingOptions, self.conditions.options)
        return (options.estimator, options.filter, options.use_floor) == (
            LEAST_SQUARES,
            "none",
            False,
        )

    @property
    def _sync(self) -> Synchronisation | None:
        return self.scenario.techniques[0].synchronisation

    def _is_predictable(self, loss: PositionLoss) -> bool:
        if loss == PositionLoss.SCORE:
            return self._by_range and not self._sync
        return not self._sync or len(self.candidates) <= _MOST_SYNCHRONISED

    def _synchronised(self, predictor: Predictor, failed: float) -> Predictor:
        if not (rule := self._sync):
            return predictor
        return SynchronisedPredictor(
            survive=self.survive,
            by_place=self.by_place,
            inner=predictor,
            candidates=self.candidates,
            linked=self._sight_lines,
            masters=np.isin(self.candidates, rule.masters),
            p_fail=self.failures.p_fail[self.candidates],
            elected=not rule.masters,
            max_hops=rule.max_hops,
            failed=failed,
        )

    @cached_property
    def _sight_lines(self) -> Bools:
        assert self._sync
        return self._sync.links(
            self.scenario.sites.coordinates[self.candidates], self.scenario.floor
        )

    @property
    def _unheard(self) -> float:
        return self._links[1]

    @property
    def _shared(self) -> dict[str, Any]:
        return self._links[0]

    @cached_property
    def _links(self) -> tuple[dict[str, Any], float]:
        """The predictors' keys, and the share of links that give no reading though they work."""
        scenario, coordinates = self.scenario, self.positions.coordinates

        def distances(rows: slice) -> Floats:
            return scenario.link_distances(coordinates[rows], self.candidates)

        links = strongest_links(len(coordinates), self.candidates, distances, len(self.candidates))
        statistics = self.simulator.link_statistics(coordinates, links.row, links.candidate)
        if not (audible := statistics.heard > 0).all():
            links = CandidateLinks(
                links.row[audible], links.candidate[audible], links.distance[audible]
            )
            statistics = LinkStatistics(*(column[audible] for column in vars(statistics).values()))
        offsets = in_space(scenario.sites.coordinates)[links.candidate]
        offsets -= in_space(coordinates)[links.row]
        scores = scenario.points.demand.sum() * scenario.accuracy(links.distance)
        free_height = self.simulator.estimator.dimensions == 3
        if self._by_range:
            terms = link_terms(offsets, statistics, scores, free_height)
        else:
            gradients = self.simulator.system.model.gradients(-offsets)
            terms = gradient_terms(
                gradients, np.linalg.norm(offsets, axis=1), statistics, free_height
            )
        certain = self.failures.certain and bool(np.isin(statistics.heard, (0, 1)).all())
        layout = self.layout(links, drawn=not certain)
        unheard = 1 - statistics.heard[layout.source]
        keys = {
            **self.local_keys(layout),
            "terms": terms[layout.source],
            "silent": self.down(layout) | chance_masks(unheard, self.draws, self.random("heard")),
            "draws": self.draws,
            "free_height": free_height,
        }
        return keys, float(unheard.mean()) if len(unheard) else 0.0
