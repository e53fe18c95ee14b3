"""The models of Gungor, Rosing and Aksanli (2021), Section III.

With x the binary choice of sites, P the chances of detection, S = -ln(1 - P) and exactly `count`
sensors:

    max-coverage   maximise the demand of the points with a sensor in range
    max-points     maximise the demand of the points where  S x >= need
    respire        maximise  w1 mean(P x) + (1 - w1) min(P x),  with  S x >= need  at every point
    respire++      the same, with S (but not P) taken at each distance plus the displacement

With no count, each finds the fewest sensors with which every point passes its test.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Bools, Floats
from sensorproof.core.errors import InfeasibleError, InputError, listing
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.detection.fewest import fewest_sensors, first_cover
from sensorproof.optimize.detection.maximin import Maximin, solve_maximin
from sensorproof.optimize.detection.most_points import most_points
from sensorproof.optimize.detection.votes import enough_votes
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.optimize.milp import Backend
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.detection.scenario import FEWEST, DetectionScenario, strengths
from sensorproof.scenarios.sites import Placement
from sensorproof.scenarios.tolerance import meets


class _PointTest(Method[DetectionScenario]):
    """A test that each point passes once its sensors supply enough."""

    requirement: ClassVar[str] = "keeps every point within max_miss"

    backend: Backend | None = None
    """Prove with this MILP solver. By default small fields get a faster search of their own."""

    def supply(self, scenario: DetectionScenario, placement: Placement | None = None) -> Any:
        """Points by sensors, dense or sparse; by default, by sites."""
        raise NotImplementedError

    def need(self, scenario: DetectionScenario) -> Floats:
        return scenario.need

    def remedy(self, scenario: DetectionScenario, rows: Bools) -> str:
        """The smallest change with which these points could pass, all being in sight of a site."""
        best = self.supply(scenario, tuple(scenario.allowed.tolist()))[rows].sum(axis=1).min()
        least = np.ceil(np.exp(-best) * 1e4) / 1e4
        return f"Raise max_miss to {least:g} there" if least < 1 else "Add sites nearer to them"

    def solve_with_count(self, scenario: DetectionScenario, search: Search) -> Solution:
        raise NotImplementedError

    def solve(self, scenario: DetectionScenario, search: Search) -> Solution:
        if scenario.count:
            return self.solve_with_count(scenario, search)
        return fewest_sensors(self.attainable(scenario), search, self.requirement, self.backend)

    def model(self, scenario: DetectionScenario) -> CoveringModel:
        """A row for each point, and a cost of 1 for each sensor."""
        ones = np.ones(len(scenario.sites))
        return CoveringModel.of(scenario, self.supply(scenario), self.need(scenario), ones)

    def attainable(self, scenario: DetectionScenario) -> CoveringModel:
        """The model, unless some point fails even with a sensor on every site."""
        model, failing = self.model(scenario), np.zeros(len(scenario.points), dtype=np.bool_)
        failing[model.unmet(tuple(scenario.allowed.tolist()))] = True
        if not failing.any():
            return model
        ids = np.array(scenario.points.ids)
        seen = np.isfinite(scenario.distances) if scenario.links is None else scenario.site_links
        hidden = failing & (seen[:, scenario.allowed].sum(axis=1) == 0)
        message = f"No design {self.requirement}."
        if hidden.any():
            message += (
                f" No site that may hold a sensor has {listing(ids[hidden])} in sight."
                " Add a site there, or remove those points."
            )
        if (weak := failing & ~hidden).any():
            message += (
                f" A sensor on every site is not enough for {listing(ids[weak])}."
                f" {self.remedy(scenario, weak)}."
            )
        raise InfeasibleError(message)

    def passed(self, scenario: DetectionScenario, placement: Placement) -> Bools:
        return meets(self.supply(scenario, placement).sum(axis=1), self.need(scenario))

    def shortfalls(self, scenario: DetectionScenario, placement: Placement) -> list[str]:
        return scenario.describe_unmet(self.passed(scenario, placement))


class _Probabilistic(_PointTest):
    allow_for_failures: bool = False
    """Multiply each chance of detection by the sensor's chance of working. The paper does not."""

    def further(self, scenario: DetectionScenario) -> float:
        return 0.0

    def supply(self, scenario: DetectionScenario, placement: Placement | None = None) -> Any:
        further, failing = self.further(scenario), self.allow_for_failures
        return strengths(scenario.reach(placement, further=further, failing=failing))

    def passed(self, scenario: DetectionScenario, placement: Placement) -> Bools:
        further, failing = self.further(scenario), self.allow_for_failures
        return scenario.met(scenario.reach(placement, further=further, failing=failing))

    def solve(self, scenario: DetectionScenario, search: Search) -> Solution:
        if scenario.votes is None:
            return super().solve(scenario, search)
        chances = scenario.chances(further=self.further(scenario), failing=self.allow_for_failures)
        return enough_votes(scenario, chances, search)


class _MostPoints(_PointTest):
    counted: ClassVar[str] = "within max_miss"

    def check(self, scenario: DetectionScenario) -> None:
        if scenario.votes is not None:
            raise InputError(
                "this method takes one detection to be enough, but points need more votes",
                remedy='Use method = "best"',
            )

    def goal(self, scenario: DetectionScenario) -> Goal:
        what = "points" if (scenario.points.demand == 1).all() else "demand of the points"
        return Goal(f"{what} {self.counted}", maximise=True) if scenario.count else FEWEST

    def objective(self, scenario: DetectionScenario, placement: Placement) -> float:
        if not scenario.count:
            return float(len(placement))
        return float(scenario.points.demand @ self.passed(scenario, placement))

    def shortfalls(self, scenario: DetectionScenario, placement: Placement) -> list[str]:
        return [] if scenario.count else super().shortfalls(scenario, placement)

    def solve_with_count(self, scenario: DetectionScenario, search: Search) -> Solution:
        model = self.model(scenario)
        return most_points(model, scenario.points.demand, search, self.backend or "highs")


class Respire(_Probabilistic):
    """The greatest robustness with which every point is within `max_miss`."""

    def objective(self, scenario: DetectionScenario, placement: Placement) -> float:
        if not scenario.count:
            return float(len(placement))
        return scenario.robustness(scenario.chances(placement, failing=self.allow_for_failures))

    def solve_with_count(self, scenario: DetectionScenario, search: Search) -> Solution:
        model = self.attainable(scenario)
        start = first_cover(model, search, self.requirement, self.backend)
        # The mean is the same for every point, so the robustness is the least of these rows.
        chances, weight = scenario.chances(failing=self.allow_for_failures), scenario.mean_weight
        scores = weight * (scenario.point_weights @ chances) + (1 - weight) * chances
        return solve_maximin(Maximin(scores, model), start, search, self.backend)


class RespirePlusPlus(Respire):
    """As `respire`, with every point within `max_miss` even `displacement` further away."""

    requirement = "keeps every point within max_miss after its displacement"

    def check(self, scenario: DetectionScenario) -> None:
        _require_distances(scenario, "a displacement")

    def further(self, scenario: DetectionScenario) -> float:
        return scenario.displacement

    def remedy(self, scenario: DetectionScenario, rows: Bools) -> str:
        return f"{super().remedy(scenario, rows)}, or lower the displacement"


class Fewest(_Probabilistic):
    """The fewest sensors with which every point is within `max_miss`."""

    def check(self, scenario: DetectionScenario) -> None:
        if scenario.count:
            raise InputError(
                f"the method 'fewest' has nothing to choose, since count is {scenario.count}",
                place="scenario.count",
                remedy="Remove count, or use another method",
            )


class MaxPoints(_MostPoints, _Probabilistic):
    """The most points within `max_miss`."""


class MaxCoverage(_MostPoints):
    """The most points with a sensor in range and in sight."""

    requirement = "has a sensor in range of every point"
    counted = "in range of a sensor"

    range: float | None = Field(None, ge=0)
    """By default, as far as one sensor alone keeps a point within `max_miss`. It shapes the
    design only: what is simulated follows `scenario.decay`."""

    def check(self, scenario: DetectionScenario) -> None:
        super().check(scenario)
        if self.range is not None:
            _require_distances(scenario, "a range")

    def warnings(self, scenario: DetectionScenario) -> list[str]:
        frame, needed = scenario.frame, 1 - scenario.max_miss.max()
        chance = np.exp(-scenario.decay * frame.metres * (self.range or 0.0))
        if not self.range or chance >= 0.99 * needed:
            return []
        return [
            f"it counts a point within its range of {self.range:g} {frame.unit} as covered, but "
            f"the simulated sensor follows scenario.decay, and detects {chance:.0%} of its looks "
            f"there, where max_miss asks for {needed:.0%}. For a sensor with that range, set "
            f"scenario.decay = {-np.log(needed) / self.range:.3g}."
        ]

    def supply(self, scenario: DetectionScenario, placement: Placement | None = None) -> Floats:
        distances = scenario.distances[:, slice(None) if placement is None else list(placement)]
        if self.range is None:
            reach = strengths(scenario.max_miss)[:, None] / scenario.decay
        else:
            reach = np.array(self.range * scenario.frame.metres)
        return (meets(reach, distances) & np.isfinite(distances)).astype(np.float64)

    def need(self, scenario: DetectionScenario) -> Floats:
        return np.ones(len(scenario.points))

    def remedy(self, scenario: DetectionScenario, rows: Bools) -> str:
        furthest = scenario.distances[rows][:, scenario.allowed].min(axis=1).max()
        least = np.ceil(furthest / scenario.frame.metres * 1e3 - 1e-9) / 1e3
        return f"Give the design a range of {least:.10g} {scenario.frame.unit}"


def _require_distances(scenario: DetectionScenario, what: str) -> None:
    if scenario.links and scenario.links.measure != "distance":
        raise InputError(
            f"{what} needs distances, and the links give none",
            remedy="Give the links a column `distance`, or use another method",
        )


METHODS: Mapping[str, type[Method[Any]]] = {
    "respire": Respire,
    "respire++": RespirePlusPlus,
    "max-points": MaxPoints,
    "max-coverage": MaxCoverage,
    "fewest": Fewest,
}
