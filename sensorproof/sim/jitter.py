"""Noise on the distance at which a sensor senses a target."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.settings import Settings
from sensorproof.core.streams import Streams
from sensorproof.scenarios.field import FieldScenario
from sensorproof.sim.targets import Samples


class Jitter(Settings):
    """At each look, each sensor acts as if the target were nearer or further than it is."""

    sd: float = Field(ge=0, le=1e9)
    """The standard deviation of that change in distance."""

    def distances(
        self, scenario: FieldScenario, sites: Ints, samples: Samples, streams: Streams
    ) -> Iterator[Floats]:
        """Metres from each site in turn to every look. A site errs alike in every design."""
        for site in sites:
            offsets = samples.positions - scenario.sites.coordinates[site]
            random = streams.generator(f"jitter {samples.number}", scenario.sites.ids[site])
            errors = random.normal(0.0, self.sd * scenario.frame.metres, len(samples))
            yield np.maximum(np.linalg.norm(offsets, axis=1) + errors, 0.0)
