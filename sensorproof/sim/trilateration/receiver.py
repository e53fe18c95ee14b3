"""From what anchors report to positions: the same for simulated readings and for real ones."""

from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.sim.trilateration.estimator import Estimator, Fixes, Readings, SearchSpace
from sensorproof.sim.trilateration.least_squares import LeastSquares
from sensorproof.sim.trilateration.measurement import MeasurementModel
from sensorproof.sim.trilateration.noise import Noise
from sensorproof.sim.trilateration.ranging import Range


def least_squares(model: MeasurementModel, robust: bool = False) -> Estimator:
    return model.own_estimator(robust) or LeastSquares(model.space, model, robust)


@dataclass(frozen=True, eq=False)
class Receiver:
    model: MeasurementModel
    noise: Noise | None
    """What the readings are weighted by."""
    estimator: Estimator

    @classmethod
    def of(
        cls,
        space: SearchSpace,
        noise: Noise | None,
        model: MeasurementModel | None = None,
        robust: bool = False,
    ) -> "Receiver":
        """With least squares, on the noise's own measurement model, or `model`, or ranges."""
        own = noise.measurement if noise else None
        model = replace(own, space=space) if own else model or Range(space)
        return cls(model, noise, least_squares(model, robust))

    def start(self) -> "Receiver":
        """A receiver that has seen no target yet."""
        return replace(self, estimator=self.estimator.start())

    def locate(self, anchors: Floats, sites: Ints, readings: Readings) -> Fixes:
        """`sites` holds each anchor's row among those that the noise knows."""
        return self.estimator.locate(anchors, self.weighted(anchors, sites, readings))

    def weighted(
        self, anchors: Floats, sites: Ints, readings: Readings, added_sd: Floats | None = None
    ) -> Readings:
        """Raw readings as the estimator takes them, with the errors that are expected of them.

        `added_sd` is of any further error on each link, such as its clock's.
        """
        model, site = self.model, sites[readings.anchor]
        raw = np.maximum(readings.value, model.lowest)
        value = model.standardised(raw, site)
        if not model.shared_offset:
            return replace(readings, value=value, sd=self._spread(raw, site, added_sd))
        # An arrival time does not tell how long its link is. Where that matters, a first fix does.
        near, far = (self._spread(np.full(len(site), d), site, added_sd) for d in (1.0, 30.0))
        readings = replace(readings, value=value, sd=near)
        if np.array_equal(near, far):
            return readings
        rough = least_squares(model).locate(anchors, readings).position
        expected = model.exact(rough[readings.attempt] - anchors[readings.anchor], site)
        return replace(readings, sd=self._spread(expected, site, added_sd))

    def _spread(self, values: Floats, site: Ints, added_sd: Floats | None) -> Floats:
        sd = self.noise.spread(values, site) if self.noise else np.zeros(values.shape)
        if added_sd is not None:
            sd = np.hypot(sd, added_sd)
        if (gain := abs(self.model.gain)) != 1:
            sd = sd / gain
        return sd if sd.min(initial=np.inf) >= self.model.least_sd else sd.clip(self.model.least_sd)
