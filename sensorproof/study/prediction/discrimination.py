"""Predictors of locating a target by which sensors hear it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.metrics import Metric
from sensorproof.optimize.predictors.discrimination import DecodingLoss, DecodingPredictor
from sensorproof.optimize.predictors.local import CandidateLinks
from sensorproof.optimize.predictors.samples import TargetPositions, chance_masks
from sensorproof.scenarios.discrimination.scenario import DiscriminationScenario, regional
from sensorproof.sim.discrimination.simulator import DecodingOptions, ReportErrors
from sensorproof.sim.jitter import GaussianDistanceNoise
from sensorproof.study.prediction.model import FieldModel, Proxy

_MOST_RIVALS, _FEWEST_RIVALS = 64, 16
_MOST_CONTRASTS = 200_000_000
"""Bytes. A larger field gets fewer rivals for each point."""
_MOST_CONSIDERED = 60
"""Sensors that tell one point from its rivals. The predictor counts votes in 8 bits."""
_LOSSES = {
    "located_share": DecodingLoss.UNLOCATED,
    "heard_share": DecodingLoss.UNHEARD,
    "misplaced_share": DecodingLoss.MISPLACED,
    "error_distance": DecodingLoss.MEAN_ERROR,
}


class DecodingModel(FieldModel[DiscriminationScenario]):
    enough_cases = 12_000

    @property
    def usual_error(self) -> float:
        return self.scenario.radii[0]

    def proxy(self, metric: Metric, limit: float) -> Proxy | None:
        keys = self._shared
        for series, loss in _LOSSES.items():
            if metric.series == series:
                loss = DecodingLoss.BEYOND_LIMIT if metric.statistic == "quantile" else loss
                return Proxy(DecodingPredictor(**keys, measured=loss, limit=limit))
            for region, points in self.scenario.measured_regions.items():
                if metric.series == regional(series, region):
                    keys = {**keys, "positions": _within(keys["positions"], keys["truth"], points)}
                    return Proxy(DecodingPredictor(**keys, measured=loss, limit=limit))
        return None

    @cached_property
    def _shared(self) -> dict[str, Any]:
        scenario, truth = self.scenario, self.nearest_points()
        rivals, pair_point, pair_candidate, contrasts = self._contrasts()
        starts = np.searchsorted(pair_point, np.arange(len(scenario.points) + 1))
        sizes = np.diff(starts)[truth]
        row = np.repeat(np.arange(len(truth)), sizes)
        pair = np.arange(len(row)) + (starts[truth] - (np.cumsum(sizes) - sizes))[row]
        distance = self._distances(row, pair_candidate[pair])
        order = np.lexsort((distance, row))
        pair, links = pair[order], CandidateLinks(row, pair_candidate[pair[order]], distance[order])

        chances = self._chances_of_yes(links)
        drawn = not (self.failures.certain and np.isin(chances, (0, 1)).all())
        layout = self.layout(links, drawn)
        down, options = self.down(layout), self.conditions.options
        says_yes = chance_masks(chances[layout.source], self.draws, self.random("reports")) & ~down
        assert isinstance(options, DecodingOptions)
        complete = rivals.shape[1] == len(scenario.points)
        most = scenario.constraints.most_sensors(scenario.candidates.cost[self.candidates])
        complete &= min(most, layout.index.widest) <= _MOST_CONSIDERED
        return {
            **self.local_keys(layout),
            "exact": self.as_modelled and complete and not drawn,
            "considered": _MOST_CONSIDERED,
            "list_work": 0.3 + 0.04 * self.draws * drawn,
            "contrasts": contrasts,
            "contrast": pair[layout.source],
            "rivals": scenario.points.coordinates[rivals],
            "truth": np.repeat(truth, layout.times),
            "says_yes": says_yes,
            "ignored": down if options.knows_outages else np.zeros_like(down),
            "draws": self.draws,
            "centre": scenario.points.coordinates.mean(axis=0),
        }

    def _contrasts(self) -> tuple[Ints, Ints, Ints, NDArray[np.int8]]:
        """Each point's rivals; and the pairs of a point and a candidate that hears it or a rival,
        with how the candidate tells them apart."""
        from scipy.spatial import KDTree

        points, hearing = self.scenario.points.coordinates, self.scenario.hearing
        hearing = hearing[:, self.candidates].astype(np.int8).tocsr()
        affordable = _MOST_CONTRASTS // max(4 * hearing.nnz, 1)
        width = min(int(np.clip(affordable, _FEWEST_RIVALS, _MOST_RIVALS)), len(points))
        rivals = KDTree(points).query(points, list(range(1, width + 1)))[1]
        own = np.arange(len(points))
        rivals[own, (rivals == own[:, None]).argmax(axis=1)] = rivals[:, 0]  # for coinciding points
        rivals[:, 0] = own
        owners, candidates, contrasts = [], [], []
        for point, near in enumerate(rivals):
            block = hearing[near]
            relevant = np.unique(block.indices)
            heard = block[:, relevant].toarray().T
            owners.append(np.full(len(relevant), point))
            candidates.append(self.candidates[relevant])
            contrasts.append(heard[:, :1] - heard)
        together = np.ascontiguousarray(np.concatenate(contrasts), np.int8)
        return rivals, np.concatenate(owners), np.concatenate(candidates), together

    def _distances(self, row: Ints, candidate: Ints) -> Floats:
        """Infinite through a wall."""
        scenario, targets = self.scenario, self.positions.coordinates[row]
        sources, site = scenario.sites.coordinates, scenario.candidates.site[candidate]
        distance: Floats = np.linalg.norm(sources[site] - targets, axis=1)
        if scenario.floor:
            distance[scenario.floor.paired_blocked(sources, site, targets)] = np.inf
        return distance

    def _chances_of_yes(self, links: CandidateLinks) -> Floats:
        noise, spare = self.conditions.noise, self.scenario.reach[links.candidate] - links.distance
        if isinstance(noise, GaussianDistanceNoise) and noise.sd:
            return np.asarray(special.ndtr(spare / (noise.sd * self.scenario.frame.metres)))
        if isinstance(noise, ReportErrors):
            return np.where(spare >= 0, 1 - noise.miss, noise.false_alarm)
        return (spare >= 0).astype(np.float64)


def _within(positions: TargetPositions, truth: Ints, points: Ints) -> TargetPositions:
    weights = positions.weights * np.isin(truth, points)
    return replace(positions, weights=weights / (weights.sum() or 1))
