"""Random streams, each named by (seed, purpose, replication, entity) and by nothing else."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats

EntityKeys = NDArray[np.uint64]

EVALUATION = "evaluation"
"""The scope of every reported number. Searches use other scopes, so they never see these draws."""


def _digest(*parts: object, size: int) -> int:
    text = "\x1f".join(map(str, parts))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=size).digest(), "little")


def entity_keys(names: Iterable[str]) -> EntityKeys:
    """Names hashed once, for `Streams.uniforms`."""
    return np.array([_digest(name, size=8) for name in names], dtype=np.uint64)


def splitmix(seed: Any, counter: Any) -> Any:
    """Output number `counter` of SplitMix64 (Steele, Lea and Flood 2014), counting from 1.

    Both are unsigned 64-bit integers: arrays here, and single ones in `sim.draws`.
    """
    state = seed + counter * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@dataclass(frozen=True)
class Streams:
    """The random numbers of one replication. Asking twice gives the same numbers twice."""

    seed: int
    replication: int = 0
    scope: str = EVALUATION

    def generator(self, purpose: str, entity: object = "") -> np.random.Generator:
        """A generator of its own for one entity, such as a site's id or a target's number."""
        key = _digest(self.seed, self.scope, purpose, self.replication, entity, size=16)
        return np.random.Generator(np.random.PCG64(key))

    def uniforms(self, purpose: str, entities: EntityKeys, count: int = 1) -> Floats:
        """`count` draws in (0, 1) for each entity, shape (count, entities).

        For a few draws each from many entities, where making generators would be the main cost.
        """
        key = np.uint64(_digest(self.seed, self.scope, purpose, self.replication, size=8))
        counters = np.arange(1, count + 1, dtype=np.uint64)
        bits: EntityKeys = splitmix(splitmix(entities ^ key, np.uint64(0)), counters[:, None])
        return ((bits >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52
