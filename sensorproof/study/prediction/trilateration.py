"""Predictors of positioning."""

from functools import cached_property
from typing import Any, cast

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.metrics import Metric
from sensorproof.optimize.predictors.local import strongest_links
from sensorproof.optimize.predictors.positioning import (
    PositioningPredictor,
    PositionLoss,
    link_terms,
)
from sensorproof.optimize.predictors.samples import chance_masks
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration.simulator import TrilaterationSimulator
from sensorproof.study.prediction.model import FieldModel, Proxy

_MOST_ANCHORS = 24
"""Of a fix from all anchors in reach, the nearest this many count."""
_FAILED_ERROR = 10.0
"""In tolerances: what an attempt without a fix adds to a mean error."""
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
        if self.scenario.technique != "ranging":
            return None
        used, tolerance = min(self.simulator.anchors_per_fix, _MOST_ANCHORS), self.usual_error
        loss, faithful = _LOSSES.get(metric.series, (PositionLoss.BEYOND_LIMIT, False))
        if metric.statistic == "quantile" and metric.series == "error":
            loss, faithful = PositionLoss.ERROR_BEYOND_LIMIT, True
        else:
            limit = tolerance if loss == PositionLoss.BEYOND_LIMIT else _FAILED_ERROR * tolerance
        if loss == PositionLoss.SCORE:
            used = self.scenario.sensors_used
        down = float(self.failures.p_fail[self.candidates].mean()) if len(self.candidates) else 0.0
        down = min(down + self._unheard, 0.8)
        distinct = 1 + (self.draws - 1) * (1 - (1 - down) ** used) * (8 / self.draws) ** 0.3
        predictor = PositioningPredictor(
            **self._shared,
            considered=int((used + 3 * (used * down) ** 0.5) / (1 - down) + 0.999),
            list_work=_FIX_WORK * used * min(distinct, self.draws) / 2,
            anchors_per_fix=used,
            measured=loss,
            limit=limit,
        )
        errors = loss in (PositionLoss.MEAN_ERROR, PositionLoss.SQUARED_ERROR)
        return Proxy(predictor, faithful, same_unit=errors)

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
        offsets = in_space(scenario.sites.coordinates)[links.candidate]
        offsets -= in_space(coordinates)[links.row]
        scores = scenario.points.demand.sum() * scenario.accuracy(links.distance)
        free_height = self.simulator.estimator.dimensions == 3
        certain = self.failures.certain and bool(np.isin(statistics.heard, (0, 1)).all())
        layout = self.layout(links, drawn=not certain)
        unheard = 1 - statistics.heard[layout.source]
        keys = {
            **self.local_keys(layout),
            "terms": link_terms(offsets, statistics, scores, free_height)[layout.source],
            "silent": self.down(layout) | chance_masks(unheard, self.draws, self.random("heard")),
            "draws": self.draws,
            "free_height": free_height,
        }
        return keys, float(unheard.mean()) if len(unheard) else 0.0
