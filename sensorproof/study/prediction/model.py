"""What a kind supplies so that `best` and `cheapest` need not simulate every change."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np

from sensorproof.core.arrays import Ints
from sensorproof.core.metrics import Metric
from sensorproof.core.streams import Streams
from sensorproof.optimize.predictors.base import Predictor
from sensorproof.optimize.predictors.local import CandidateLinks, LinkIndex
from sensorproof.optimize.predictors.samples import (
    MOST_DRAWS,
    Masks,
    SiteFailures,
    TargetPositions,
)
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.field import FieldScenario, Points
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.experiment import Experiment
from sensorproof.sim.field import FieldSimulator
from sensorproof.sim.simulator import Conditions
from sensorproof.study.prediction import sampling

ScenarioT = TypeVar("ScenarioT", bound=Scenario)
FieldScenarioT = TypeVar("FieldScenarioT", bound=FieldScenario)

_FEWEST_ROWS, _MOST_ROWS, _ROWS_PER_SITE, _ROWS_PER_PLACE = 1500, 16_000, 16, 4
_FEWEST_DRAWS, _USUAL_DRAWS = 8, 16
"""With fewer rows or draws, a search learns its sample's luck; with more, it tries too little."""
_QUANTILE_STEPS = 14
_QUANTILE_RANGE = 1000.0
"""A quantile is looked for within this factor of the kind's usual error."""


def loss_of(metric: Metric, value: float) -> float:
    """The loss by which predictors express a metric's value. Lower is better."""
    if metric.better == "higher":
        return (metric.unit == "%") - value
    return value * value if metric.statistic == "rms" else abs(value)


def value_of(metric: Metric, loss: float) -> float:
    if metric.better == "higher":
        return (metric.unit == "%") - loss
    return max(loss, 0.0) ** 0.5 if metric.statistic == "rms" else loss


@dataclass(frozen=True, eq=False)
class Proxy:
    """A predictor, and how it stands to a metric."""

    predictor: Predictor
    faithful: bool = True
    """Whether its loss is the metric's own: `loss_of` it, or for a quantile the share beyond a
    limit. If not, it only rises and falls with the metric."""
    same_unit: bool = False
    """Whether one that is not faithful is still roughly the metric's size."""
    exact_model: Predictor | None = None
    """Where `predictor` samples what has an exact model: that model, to bound the metric with."""

    @property
    def exact(self) -> bool:
        return self.faithful and self.predictor.exact and not self.predictor.survive


@dataclass(frozen=True, eq=False)
class MetricModel(ABC, Generic[ScenarioT]):
    """Makes a kind's predictors for one stress. It keeps what they have in common."""

    always_estimated: ClassVar[tuple[str, ...]] = ()
    """Metrics without a formula, whose predicted values the report shows for every design."""

    experiment: Experiment
    conditions: Conditions
    candidates: Ints
    """Those that a design may use."""
    survive: int = 0
    by_place: bool = False
    rows: int | None = None
    """Target positions to sample. By default, as many as a search of the scenario needs."""
    detail: float = 1.0
    """Scales the samples, for a search with less time than usual or more."""

    @abstractmethod
    def proxy(self, metric: Metric, limit: float) -> Proxy | None:
        """`limit` is the one that a quantile is held to. None leaves the metric to simulation."""

    @property
    def usual_error(self) -> float:
        """A first guess at any of the kind's quantiles."""
        return 1.0

    @property
    def scenario(self) -> ScenarioT:
        return cast(ScenarioT, self.experiment.simulator.scenario)

    @cached_property
    def failures(self) -> SiteFailures:
        scenario = self.scenario
        sites = np.unique(scenario.candidates.site[self.candidates])
        most = scenario.constraints.most_sensors(scenario.candidates.cost[self.candidates])
        usual = most if most < len(sites) or self.rows else math.ceil(len(sites) / 3)
        return sampling.site_failures(self.experiment, sites, usual)

    def random(self, purpose: str) -> np.random.Generator:
        return Streams(self.experiment.seed, 0, sampling.SCOPE).generator(purpose)

    def estimate(self, metric: Metric, placement: Placement) -> float | None:
        """The metric's value, where a predictor is faithful to it."""
        proxy = self.proxy(metric, self.usual_error)
        if proxy is None or not proxy.faithful or metric.better == "zero":
            return None
        if metric.statistic == "quantile":
            return self.quantile(metric, placement)
        loss = proxy.predictor.loss(placement)
        if metric.statistic != "worst":
            return value_of(metric, loss.mean)
        return None if loss.by_place is None else value_of(metric, loss.by_place[0].max())

    def quantile(self, metric: Metric, placement: Placement) -> float | None:
        """None if too many attempts fail outright for it to be a size of error."""

        def holds(limit: float) -> bool:
            proxy = self.proxy(metric, limit)
            return proxy is not None and proxy.predictor.loss(placement).mean <= 1 - metric.level

        low, high = self.usual_error / _QUANTILE_RANGE, self.usual_error * _QUANTILE_RANGE
        if not holds(high):
            return None
        if holds(low):
            return 0.0
        for _ in range(_QUANTILE_STEPS):
            middle = (low * high) ** 0.5
            low, high = (low, middle) if holds(middle) else (middle, high)
        return high


class FieldModel(MetricModel[FieldScenarioT]):
    """For the kinds whose targets stand or move in a field."""

    enough_cases: ClassVar[int] = 40_000
    """Of rows times draws. A predictor with fewer gets more draws, and then repeats its rows."""

    @property
    def simulator(self) -> FieldSimulator[Any, Any]:
        return cast(FieldSimulator[Any, Any], self.experiment.simulator)

    @property
    def as_modelled(self) -> bool:
        """Whether targets, noise and failures are such as the kind's formulas assume."""
        still = self.simulator.targets.at_points and self.conditions.noise is None
        return still and self.failures.states is None and not self.experiment.failures.processes

    @cached_property
    def positions(self) -> TargetPositions:
        targets = self.simulator.targets
        if targets.at_points:
            return sampling.point_positions(self.scenario)
        rows = _ROWS_PER_SITE * len(self.scenario.sites)
        rows = max(rows, _FEWEST_ROWS, _ROWS_PER_PLACE * len(targets.places.ids) * self.by_place)
        return sampling.roaming_positions(
            targets, self.experiment.seed, self.rows or int(min(rows, _MOST_ROWS) * self.detail)
        )

    @cached_property
    def draws(self) -> int:
        """Of failures and noise, at each position."""
        if self.by_place:
            return MOST_DRAWS
        least = max(_USUAL_DRAWS * self.detail, _FEWEST_DRAWS)
        return int(min(max(self.enough_cases // len(self.positions), least), MOST_DRAWS))

    def with_points(self, rows: slice, **changes: Any) -> FieldScenarioT:
        """The scenario, with some of the positions for its points."""
        points = Points.at(self.positions.coordinates[rows])
        return replace(self.scenario, points=points, **changes)

    def nearest_points(self) -> Ints:
        """Of the scenario, to each position."""
        from scipy.spatial import KDTree

        if self.simulator.targets.at_points:
            return np.arange(len(self.positions))
        tree = KDTree(self.scenario.points.coordinates)
        return np.asarray(tree.query(self.positions.coordinates)[1], np.int64)

    def layout(self, links: CandidateLinks, drawn: bool) -> "LinkLayout":
        """`drawn` says whether chance is sampled, for which a few positions are too few."""
        times, rows = 1, len(self.positions)
        if drawn:
            times = max(self.enough_cases // (rows * self.draws), 1)
        sizes = np.repeat(np.bincount(links.row, minlength=rows), times)
        firsts = np.repeat(np.searchsorted(links.row, np.arange(rows)), times)
        row = np.repeat(np.arange(rows * times), sizes)
        source = np.arange(len(row)) + (firsts - (np.cumsum(sizes) - sizes))[row]
        repeated = CandidateLinks(row, links.candidate[source], links.distance[source])
        index = LinkIndex.of(repeated, rows * times, len(self.scenario.candidates))
        return LinkLayout(self.positions.repeated(times), index, row, source, times)

    def down(self, layout: "LinkLayout") -> Masks:
        sites = self.scenario.candidates.site[layout.index.candidate]
        return self.failures.masks(layout.row, sites, self.draws, self.random("down"))

    def local_keys(self, layout: "LinkLayout") -> dict[str, Any]:
        """What every `LocalPredictor` takes."""
        shared = {"survive": self.survive, "by_place": self.by_place}
        return {**shared, "positions": layout.positions, "index": layout.index}


@dataclass(frozen=True, eq=False)
class LinkLayout:
    """Links, with each position repeated `times`."""

    positions: TargetPositions
    index: LinkIndex
    row: Ints
    source: Ints
    """For each link, the one that it repeats."""
    times: int
