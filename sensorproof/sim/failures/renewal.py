"""Parts that break and are made as good as new, as alternating renewal processes.

A life is Weibull with scale s and shape k. An outage is a fixed detection delay, any wait for a
crew, and an exponential repair. In the steady state a part is down with probability
outage / (life + outage), in means. Otherwise what is left of its life has the equilibrium
distribution, P(1/k, (t/s)^k), where P is the regularised incomplete gamma function. A new
part's life has P(1, (t/s)^k).
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from sensorproof.core.arrays import Floats
from sensorproof.core.streams import Streams
from sensorproof.scenarios.sites import id_order
from sensorproof.sim.failures.base import Cause, Network, Process, Struck, TimedFailures
from sensorproof.sim.failures.crews import Crews

Spell = Callable[[int, list[int], float, np.random.Generator], Process]
"""Plays one outage to its end, given its cause, its sensors and when it began."""


@dataclass(frozen=True)
class LifeAndRepair:
    """How parts wear and are mended. Times are seconds."""

    repair: float = math.inf
    shape: float = 1.0
    delay: float = 0.0
    crews: int | None = None
    from_new: bool = False
    warm_up: float = 0.0


class Renewals(TimedFailures):
    """Each cause is broken for its `probability` of the time, if it never waits for a crew.

    With no repair, it is broken throughout with that probability.
    """

    def __init__(self, causes: Iterable[Cause], upkeep: LifeAndRepair) -> None:
        self.causes, self.upkeep, self.warm_up = tuple(causes), upkeep, upkeep.warm_up
        self.shares = np.array([cause.probability for cause in self.causes])
        self._down_at_start = self.shares * (not upkeep.from_new)
        self._order = 1.0 if upkeep.from_new else 1 / upkeep.shape
        self._ranks = np.argsort(id_order([cause.name for cause in self.causes])).tolist()

    def scales(self, duration: float) -> Floats:
        """The Weibull scale of each cause's lives."""
        outage = self.upkeep.delay + self.upkeep.repair
        with np.errstate(divide="ignore", invalid="ignore"):
            lives = np.where(self.shares < 1, outage * (1 / self.shares - 1), 0.0)
        return np.asarray(lives / math.gamma(1 + 1 / self.upkeep.shape))

    def chances(self, duration: float) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            wear = ((self.warm_up + duration) / self.scales(duration)) ** self.upkeep.shape
        breaks = special.gammainc(self._order, wear)
        return np.asarray(self._down_at_start + (1 - self._down_at_start) * breaks)

    def unfold(self, network: Network, streams: Streams, struck: Struck) -> None:
        spell, scales = self.spells(network), self.scales(network.duration)
        for cause, sensors in struck:
            random = streams.generator(type(self).__name__, self.causes[cause].name)
            scale = float(scales[cause])
            network.env.process(self._live(network, spell, cause, sensors, scale, random))

    def spells(self, network: Network) -> Spell:
        """What an outage does in this network. Override it for another effect."""
        upkeep, env = self.upkeep, network.env
        crews = Crews(env, upkeep.crews) if upkeep.crews else None

        def spell(
            cause: int, sensors: list[int], began: float, random: np.random.Generator
        ) -> Process:
            outage = network.take_down(sensors, noticed=False)
            if upkeep.delay and began + upkeep.delay > env.now:
                yield network.until(began + upkeep.delay)
            outage.notice()
            if crews:
                yield crews.call(began + upkeep.delay, self._ranks[cause])
            yield env.timeout(random.exponential(upkeep.repair))
            outage.end()
            if crews:
                crews.release()

        return spell

    def _live(
        self,
        network: Network,
        spell: Spell,
        cause: int,
        sensors: list[int],
        scale: float,
        random: np.random.Generator,
    ) -> Process:
        began = self._first_failure(cause, scale, network.duration, random) - self.warm_up
        yield network.until(max(began, -self.warm_up))
        while True:
            yield from spell(cause, sensors, began, random)
            began = network.env.now + scale * random.weibull(self.upkeep.shape)
            if began >= network.duration:
                return
            yield network.until(began)

    def _first_failure(
        self, cause: int, scale: float, duration: float, random: np.random.Generator
    ) -> float:
        """Seconds after the process starts, given that there is one. Negative if under way."""
        upkeep, down = self.upkeep, float(self._down_at_start[cause])
        lives = (self.warm_up + duration) / scale if scale else math.inf
        breaks = special.gammainc(self._order, min(lives, 1e12) ** upkeep.shape)
        level = random.random() * (down + (1 - down) * breaks)
        if level >= down:
            wear = special.gammaincinv(self._order, (level - down) / (1 - down))
            return float(scale * wear ** (1 / upkeep.shape))
        if math.isinf(upkeep.repair):
            return 0.0
        into = random.random() * (upkeep.delay + upkeep.repair)
        return -(into if into < upkeep.delay else upkeep.delay + random.exponential(upkeep.repair))
