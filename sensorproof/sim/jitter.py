"""Noise on the distance at which a sensor senses a target."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.settings import Settings
from sensorproof.core.streams import Streams
from sensorproof.scenarios.field import FieldScenario
from sensorproof.sim.targets import Samples


class GaussianDistanceNoise(Settings):
    """At each look, each sensor acts as if the target were nearer or further than it is."""

    sd: float = Field(ge=0, le=1e9)
    """The standard deviation of that change in distance."""

    def perturbed(self, distances: Floats, random: np.random.Generator, unit: float = 1) -> Floats:
        """One sensor's distances as it senses them. `unit` is the user's, measured in theirs."""
        return np.maximum(distances + random.normal(0.0, self.sd * unit, len(distances)), 0.0)

    def distances(
        self, scenario: FieldScenario, sites: Ints, samples: Samples, streams: Streams
    ) -> Iterator[Floats]:
        """Metres from each site in turn to every look. A site errs alike in every design."""
        for site in sites:
            offsets = samples.positions - scenario.sites.coordinates[site]
            random = streams.generator(f"jitter {samples.number}", scenario.sites.ids[site])
            yield self.perturbed(np.linalg.norm(offsets, axis=1), random, scenario.frame.metres)
