"""The anchor-to-target links that were ranged, and the random numbers that belong to each.

A draw is a hash of the site's id and of the sample or the patch of floor. So only links in use
cost anything, and a link has the same error in every design that uses it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.core.streams import EntityKeys, Streams
from sensorproof.sim.draws import splitmix
from sensorproof.sim.trilateration.measurement import DistanceModel, MeasurementModel


class SiteSeeds:
    """One replication's seed for each site, by purpose."""

    def __init__(self, streams: Streams, site_keys: EntityKeys) -> None:
        self._streams = streams
        self._site_keys = site_keys
        self._seeds: dict[str, EntityKeys] = {}

    def __getitem__(self, purpose: str) -> EntityKeys:
        if purpose not in self._seeds:
            self._seeds[purpose] = self._for(purpose, self._site_keys)
        return self._seeds[purpose]

    def common(self, purpose: str) -> EntityKeys:
        """A single seed, for what all sites share."""
        return self._for(purpose, np.zeros(1, np.uint64))

    def _for(self, purpose: str, keys: EntityKeys) -> EntityKeys:
        return self._streams.uniforms(f"ranging {purpose}", keys).ravel().view(np.uint64)


@dataclass(frozen=True, eq=False)
class Links:
    """What a noise model is told. `site`, `sample`, `distance` and `walls` have an item a link."""

    site: Ints
    """Rows of the scenario's sites."""
    sample: Ints
    """Rows of `positions` and `numbers`."""
    distance: Floats
    walls: Floats
    """The loss through the floor plan's walls, as a number of plain ones."""
    positions: Floats
    """Where the target truly is in each sample, shape (samples, 3)."""
    numbers: Ints
    """Each sample's number within its replication."""
    seeds: SiteSeeds
    model: MeasurementModel | None = None
    """By default, anchors measure distance."""
    sites: Floats | None = None
    """Where all the scenario's sites are, shape (sites, 3). Any other model needs them."""

    def __len__(self) -> int:
        return len(self.site)

    @cached_property
    def offsets(self) -> Floats:
        """From the anchor to the target, shape (links, 3)."""
        assert self.sites is not None
        return self.positions.take(self.sample, axis=0) - self.sites.take(self.site, axis=0)

    @cached_property
    def exact(self) -> Floats:
        """What each anchor would report if there were no noise."""
        if self.model is None or isinstance(self.model, DistanceModel):
            return self.distance
        return self.model.exact(self.offsets, self.site)

    def to_all(self, sites: Ints, anchors: Floats, walls: ArrayLike) -> "Links":
        """From every sample to each of these sites. `walls` has shape (samples, sites)."""
        distance = np.linalg.norm(self.positions[:, None] - anchors, axis=2)
        return replace(
            self,
            site=np.tile(sites, len(distance)),
            sample=np.repeat(np.arange(len(distance)), len(sites)),
            distance=distance.ravel(),
            walls=np.broadcast_to(walls, distance.shape).astype(np.float64).ravel(),
        )

    def fresh(self, purpose: str) -> Floats:
        """A draw in (0, 1) for each link, new at every sample."""
        return _draw(self.seeds[purpose], self.site, self.numbers, self.sample)

    def lasting(self, purpose: str, patch: float) -> Floats:
        """A draw in (0, 1) that holds for an anchor and a cube of side `patch`, all replication."""
        cubes = patch_numbers(self.positions, patch)
        return _draw(self.seeds[purpose], self.site, cubes, self.sample)

    def of_anchor(self, purpose: str) -> Floats:
        """A draw in (0, 1) that all links of an anchor share."""
        return _draw(self.seeds[purpose], self.site, np.zeros_like(self.numbers), self.sample)

    def of_sample(self, purpose: str) -> Floats:
        """A draw in (0, 1) that all links of a sample share."""
        return _draw(
            self.seeds.common(purpose), np.zeros_like(self.site), self.numbers, self.sample
        )

    def of_patch(self, purpose: str, patch: float) -> Floats:
        """A draw in (0, 1) that all links to a cube of side `patch` share."""
        cubes = patch_numbers(self.positions, patch)
        return _draw(self.seeds.common(purpose), np.zeros_like(self.site), cubes, self.sample)


def patch_numbers(positions: Floats, patch: float) -> Ints:
    """A number for the cube that holds each position. Cubes are centred on multiples of `patch`."""
    return np.asarray(np.rint(positions / patch).astype(np.int64) @ np.array([1, 2**21, 2**42]))


def normal(uniforms: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(uniforms))


@kernel
def _draw(seeds: EntityKeys, site: Ints, counters: Ints, sample: Ints) -> Floats:
    """SplitMix64, entered at each link's counter."""
    draws = np.empty(len(site))
    for link in range(len(site)):
        bits = splitmix(seeds[site[link]], np.uint64(counters[sample[link]]))
        draws[link] = (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52
    return draws
