"""The keys of `[simulation]` for trilateration, and the estimator that they describe."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sensorproof.core.errors import InputError, Notes
from sensorproof.core.settings import one_message
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.targets import SamplingOptions
from sensorproof.sim.targets.ground import in_space
from sensorproof.sim.trilateration.estimator import Estimator, Solve

_LEVEL = 0.01
"""Metres within which points count as being at one height."""
_MANNER = {"2d": "in 2-D", "known-height": "in 2-D at a known height", "3d": "in 3-D"}


AnchorChoice = Annotated[
    Literal["nearest", "all"] | Annotated[int, Field(ge=1)],
    one_message('write "nearest", "all", or a number of anchors'),
]


class RangingOptions(SamplingOptions):
    anchors: AnchorChoice = "nearest"
    """Those used in a fix: the scenario's `sensors_used` nearest, all in reach, or this many."""
    solve: Solve | None = None
    """By default `2d` without heights, `known-height` if all points share one, else `3d`."""
    height: float | None = None
    """The height that `known-height` assumes. By default the points' median."""
    robust: bool = False
    """Use Huber's loss, which limits the pull of a range that is far off."""
    tolerance: float | None = Field(None, gt=0)
    """The largest position error that is good enough. Default 1 m."""

    def anchors_per_fix(self, scenario: Trilateration) -> int:
        if isinstance(self.anchors, int):
            return min(self.anchors, len(scenario.sites))
        return scenario.sensors_used if self.anchors == "nearest" else len(scenario.sites)

    def estimator(self, scenario: Trilateration, notes: Notes) -> Estimator:
        points = in_space(scenario.points.coordinates)
        solve = self._solve(scenario)
        x, y, _ = np.average(points, axis=0, weights=scenario.points.demand).tolist()
        height = (
            np.median(points[:, 2]) if self.height is None else self.height * scenario.frame.metres
        )
        estimator = Estimator(solve, self.robust, (x, y, float(height)))
        count = self.anchors_per_fix(scenario)
        used = "all anchors in reach" if self.anchors == "all" else f"the {count} nearest anchors"
        notes.tell(
            f"Positions are estimated {_MANNER[solve]} from {used}, "
            f"by {'robust ' * self.robust}weighted least squares."
        )
        if count <= estimator.dimensions:
            notes.warn(
                f"A position {_MANNER[solve]} takes {estimator.dimensions + 1} anchors and a fix "
                f"uses {count}, so none will be unambiguous. Raise scenario.sensors_used or "
                "simulation.anchors."
            )
        elif solve == "3d" and np.ptp(scenario.sites.coordinates[:, 2]) < _LEVEL:
            notes.warn(
                "All sites are at one height, so every 3-D position has a mirror image. "
                'Set simulation.solve = "known-height", or add sites at other heights.'
            )
        return estimator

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
