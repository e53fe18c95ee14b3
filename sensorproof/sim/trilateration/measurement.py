"""What an anchor reports of a target, before any noise."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel, kernel_argument
from sensorproof.sim.trilateration.estimator import Estimator, Readings, SearchSpace

Response = Callable[[float, float, float, int], tuple[float, float, float, float]]


@dataclass(frozen=True, eq=False)
class MeasurementModel(ABC):
    """What an anchor reports. Subclass it, and pass the class to `register_technique`.

    `response` is all that a model needs. The simulated readings, least squares, the Kalman filter,
    the Cramér-Rao bound and the dilution of precision follow from it.
    """

    space: SearchSpace

    quantity: ClassVar[str] = "length"
    """What is read. A "length" is in metres here, and in the study's unit in a study."""
    unit: ClassVar[float] = 1.0
    """For any other quantity: one of the units in which a study gives it, in the model's own."""
    least_sd: ClassVar[float] = 0.001
    """No reading is trusted more than this, even in a world without noise."""
    lowest: ClassVar[float] = -math.inf
    """No reading is lower."""
    period: ClassVar[float] = 0.0
    """After which a reading's first part repeats, if it is an angle."""
    shared_offset: ClassVar[bool] = False
    """Whether one unknown amount is added to all the readings of an attempt."""
    margin: ClassVar[float] = math.inf
    """Metres beyond the anchors' box within which least squares looks."""
    coarse: ClassVar[bool] = False
    """Whether readings are so vague that receivers just give the likeliest position. Then only
    exact mirror images are ambiguous."""

    @staticmethod
    @abstractmethod
    def response(x: float, y: float, z: float, part: int) -> tuple[float, float, float, float]:
        """One part of the reading, and its derivatives by x, y and z.

        It is compiled with Numba, so keep to arithmetic and `math`, and return finite floats.

        Args:
            x: Metres from the anchor to the target, along the x axis.
            y: Likewise along y.
            z: Likewise upwards.
            part: Counts from 0 up to `parts`.
        """

    @property
    def parts(self) -> int:
        """How many numbers make one reading."""
        return 1

    @property
    def anchors_needed(self) -> int:
        """The fewest that can give one position."""
        return self.space.dimensions + 1

    @property
    def compiled(self) -> Response:
        """`response`, to be passed to a kernel."""
        return cast(Response, kernel_argument(type(self).response, 0.0, 0.0, 0.0, 0))

    def exact(self, offsets: Floats, site: Ints) -> Floats:
        """The readings of targets at these offsets from these sites, free of noise."""
        values = _respond(self.compiled, np.ascontiguousarray(offsets), self.parts)[..., 0]
        return np.ascontiguousarray(values if self.parts > 1 else values[:, 0])

    def gradients(self, offsets: Floats) -> Floats:
        """Of `response` at these offsets, shape (offsets, parts, 3)."""
        return _respond(self.compiled, np.ascontiguousarray(offsets), self.parts)[..., 1:]

    def standardised(self, values: Floats, site: Ints) -> Floats:
        """Readings in the terms of `response`, where each site adds a level of its own."""
        return values

    @property
    def gain(self) -> float:
        """By how much a reading changes when `response` changes by 1."""
        return 1.0

    def per_metre(self, distance: Floats) -> Floats | float:
        """How a reading changes with distance, to state its errors as lengths."""
        return 1.0

    def starts(self, anchors: Floats, readings: Readings) -> Floats | None:
        """Where least squares starts, shape (attempts, any number, 3); NaN is skipped. By default
        it searches a grid."""
        return None

    def own_estimator(self, robust: bool) -> Estimator | None:
        """One that is faster than general least squares, if the model has one."""
        return None


class DistanceModel(MeasurementModel):
    """A reading that is the length of the link."""

    @staticmethod
    def response(x: float, y: float, z: float, part: int) -> tuple[float, float, float, float]:
        distance = math.sqrt(x * x + y * y + z * z)
        scale = 1 / (distance + 1e-12)
        return distance, x * scale, y * scale, z * scale


@kernel
def _respond(response: Response, offsets: Floats, parts: int) -> Floats:
    values = np.empty((len(offsets), parts, 4))
    for link in range(len(offsets)):
        x, y, z = offsets[link, 0], offsets[link, 1], offsets[link, 2]
        for part in range(parts):
            for column, value in enumerate(response(x, y, z, part)):
                values[link, part, column] = value
    return values
