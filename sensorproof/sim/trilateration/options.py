"""The keys of `[simulation]` for trilateration."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sensorproof.core.errors import InputError, Notes
from sensorproof.core.settings import one_message
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.targets import SamplingOptions
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration.estimator import SearchSpace, Solve
from sensorproof.sim.trilateration.kalman import KalmanKeys
from sensorproof.sim.trilateration.measurement import MeasurementModel

LEAST_SQUARES = "least-squares"
_LEAST_REACH = 100.0
"""Metres beyond the anchors that are searched, even on a small field."""
_LEVEL = 0.01
"""Metres within which points count as being at one height."""
_MANNER = {"2d": "in 2-D", "known-height": "in 2-D at a known height", "3d": "in 3-D"}


AnchorChoice = Annotated[
    Literal["nearest", "all"] | Annotated[int, Field(ge=1)],
    one_message('write "nearest", "all", or a number of anchors'),
]


class RangingOptions(SamplingOptions):
    """Trilateration's own keys of `[simulation]`."""

    anchors: AnchorChoice = "nearest"
    """Those used in a fix: the scenario's `sensors_used` nearest, all in reach, or this many."""
    solve: Solve | None = None
    """By default `2d` without heights, `known-height` if all points share one, else `3d`."""
    height: float | None = None
    """The height that `known-height` assumes. By default the points' median."""
    robust: bool = False
    """Use Huber's loss, which limits the pull of a reading that is far off."""
    tolerance: float | None = Field(None, gt=0)
    """The largest position error that is good enough. Default 1 m."""
    estimator: str = LEAST_SQUARES
    """Or the name of one that you have registered."""
    use_floor: bool = False
    """Of two solutions, discard one that lies outside the building: the floor's outline, or else
    the box of the sites and points, and no higher than the highest of them."""
    filter: Literal["none", "kalman"] = "none"
    """Follow each target with an extended Kalman filter on the raw readings. Not `as-modelled`."""
    kalman: KalmanKeys = KalmanKeys()
    """The filter's tuning."""
    clock_error: float = Field(0.0, ge=0, le=1e6)
    """Nanoseconds: the standard deviation that each hop of wireless synchronisation adds to a
    `tdoa` anchor's clock. Not `as-modelled`."""

    def anchors_per_fix(self, scenario: Trilateration) -> int:
        if isinstance(self.anchors, int):
            return min(self.anchors, len(scenario.sites))
        return scenario.sensors_used if self.anchors == "nearest" else len(scenario.sites)

    def tolerated(self, scenario: Trilateration) -> float:
        """The tolerance in metres."""
        return self.tolerance * scenario.frame.metres if self.tolerance else 1.0

    def lost_distance(self, scenario: Trilateration) -> float:
        given = self.kalman.lost_distance
        return given * scenario.frame.metres if given else 3 * self.tolerated(scenario)

    def space(self, scenario: Trilateration) -> SearchSpace:
        points = in_space(scenario.points.coordinates)
        x, y, _ = np.average(points, axis=0, weights=scenario.points.demand).tolist()
        height = (
            np.median(points[:, 2]) if self.height is None else self.height * scenario.frame.metres
        )
        field = np.ptp(np.concatenate([points, in_space(scenario.sites.coordinates)]), axis=0)
        reach = min(scenario.max_range or math.inf, max(3 * math.hypot(*field), _LEAST_REACH))
        return SearchSpace(self._solve(scenario), (x, y, float(height)), reach)

    def describe(self, scenario: Trilateration, model: MeasurementModel, notes: Notes) -> None:
        count, solve = self.anchors_per_fix(scenario), model.space.solve
        used = "all anchors in reach" if self.anchors == "all" else f"the {count} nearest anchors"
        method = f"{'robust ' * self.robust}weighted least squares"
        notes.tell(
            f"Positions are estimated {_MANNER[solve]} from {used}, "
            f"by {method if self.estimator == LEAST_SQUARES else self.estimator}"
            f"{', and followed by a Kalman filter' * (self.filter == 'kalman')}."
        )
        if self.use_floor:
            within = "floor's outline" if scenario.floor else "box of the sites and points"
            notes.tell(f"Of two solutions, one outside the {within} is discarded.")
        elif count < model.anchors_needed:
            notes.warn(
                f"A position {_MANNER[solve]} takes {model.anchors_needed} anchors and a fix "
                f"uses {count}, so none will be unambiguous. Raise scenario.sensors_used or "
                "simulation.anchors."
            )
        elif (
            solve == "3d" and model.parts == 1 and np.ptp(scenario.sites.coordinates[:, 2]) < _LEVEL
        ):
            notes.warn(
                "All sites are at one height, so every 3-D position has a mirror image. "
                'Set simulation.solve = "known-height", or add sites at other heights.'
            )

    def _solve(self, scenario: Trilateration) -> Solve:
        if scenario.dimensions == 2:
            if self.solve in ("known-height", "3d") or self.height is not None:
                raise InputError(
                    "the scenario has no heights",
                    place="simulation.solve" if self.height is None else "simulation.height",
                    remedy="Remove this key, or set scenario.site_height and scenario.point_height",
                )
            return "2d"
        if self.height is not None and self.solve in ("2d", "3d"):
            raise InputError(
                f'solve = "{self.solve}" assumes no height',
                place="simulation.height",
                remedy='Remove it, or set solve = "known-height"',
            )
        level = self.height is not None or np.ptp(scenario.points.coordinates[:, 2]) < _LEVEL
        return self.solve or ("known-height" if level else "3d")
