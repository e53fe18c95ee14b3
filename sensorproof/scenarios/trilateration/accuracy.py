"""The paper's two scores for one sensor at a distance. Neither ever rises with distance."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from sensorproof.core.arrays import Floats
from sensorproof.core.settings import Settings

_TOUCHING = 1e-9
"""Keeps the score of a target right at a sensor finite when epsilon is 0."""


class InverseSquare(Settings):
    """1 / (distance² + epsilon)."""

    model: Literal["inverse_square"] = "inverse_square"
    """Chooses this score."""
    epsilon: float = Field(1.0, ge=0)
    """Added to the squared distance."""

    def score(self, distance: Floats) -> Floats:
        return 1 / np.maximum(distance**2 + self.epsilon, _TOUCHING**2)

    def formula(self) -> str:
        return f"1 / (d² + {self.epsilon:g})"


class LogRange(Settings):
    """gain * log10(range / (distance + epsilon)), and 0 where that is negative."""

    model: Literal["log_range"] = "log_range"
    """Chooses this score."""
    gain: float = Field(22.0, gt=0)
    """The score gained by being ten times as near."""
    range: float = Field(40.0, gt=0)
    """The distance, epsilon included, at which the score reaches 0."""
    epsilon: float = Field(1.0, ge=0)
    """Added to the distance."""

    def score(self, distance: Floats) -> Floats:
        return self.gain * np.log10(
            self.range / np.clip(distance + self.epsilon, _TOUCHING, self.range)
        )

    def formula(self) -> str:
        return f"{self.gain:g} log10({self.range:g} / (d + {self.epsilon:g}))"


def _from_name(value: Any) -> Any:
    return {"model": value} if isinstance(value, str) else value


AccuracyModel = Annotated[
    InverseSquare | LogRange, Field(discriminator="model"), BeforeValidator(_from_name)
]


@dataclass(frozen=True)
class Accuracy:
    """Maps distances in metres to scores. An infinite distance, which is no link, scores 0."""

    model: InverseSquare | LogRange = InverseSquare()  # noqa: RUF009 - frozen
    unit_metres: float = 1.0
    """Metres in the length unit that the model's parameters are written in."""

    def __call__(self, distances: ArrayLike) -> Floats:
        return self.model.score(np.maximum(distances, 0.0) / self.unit_metres)
