"""Ways in which real sensors depart from the detection curve."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats
from sensorproof.core.settings import Probability, Settings
from sensorproof.sim.jitter import GaussianDistanceNoise


class DetectionNoise(Settings):
    @abstractmethod
    def chances(
        self, distances: Floats, decay: float, generators: Iterable[np.random.Generator]
    ) -> Floats:
        """Of detection, sensors by looks, in the user's unit. A generator comes for each sensor."""


class GaussianDetectionNoise(GaussianDistanceNoise, DetectionNoise):
    """At each look, each sensor acts as if the target were nearer or further than it is."""

    def chances(
        self, distances: Floats, decay: float, generators: Iterable[np.random.Generator]
    ) -> Floats:
        sensed = np.empty_like(distances)
        for sensor, generator in enumerate(generators):
            sensed[sensor] = self.perturbed(distances[sensor], generator)
        return np.asarray(np.exp(-decay * sensed))


class Degraded(DetectionNoise):
    """Every sensor is weaker than the model assumes, all the time."""

    decay_factor: float = Field(1.0, gt=0, le=1e9)
    """Multiplies the scenario's `decay`."""
    displacement: float = Field(0.0, ge=0, le=1e9)
    """Is added to every distance."""
    miss: Probability = 0.0
    """The share of detections that are lost, whatever the distance."""

    def chances(
        self, distances: Floats, decay: float, generators: Iterable[np.random.Generator]
    ) -> Floats:
        exponent = -decay * self.decay_factor * (distances + self.displacement)
        return np.asarray((1 - self.miss) * np.exp(exponent))


NOISE_MODELS: Mapping[str, type[Settings]] = {
    "gaussian": GaussianDetectionNoise,
    "degraded": Degraded,
}
