"""Sensors that wear out, go unnoticed for a while, and wait for a repair crew."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
from pydantic import Field

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.settings import Duration
from sensorproof.scenarios.base import Scenario
from sensorproof.sim.failures.base import Cause, Failures, warn_if_idle, warn_if_seldom
from sensorproof.sim.failures.common import MeanTime, hazard, spoken_time
from sensorproof.sim.failures.independent import AtSiteRates, own_failures
from sensorproof.sim.failures.renewal import LifeAndRepair, Renewals

_MOST_EARLIER_FAILURES = 1000
"""Of one sensor, before measurement starts."""


class Lifetime(AtSiteRates):
    """Each sensor fails and is repaired on its own, in time."""

    life: MeanTime | None = None
    """The mean time to failure. By default, what keeps each site down for its `p_fail`."""
    shape: float = Field(1.0, ge=0.2, le=20)
    """Weibull's shape: 1 is exponential, more is wear, less is early failure."""
    repair: MeanTime | Literal["none"] = 86400.0
    """The mean time that a repair takes, or "none"."""
    detection_delay: Duration = 0.0
    """How long a failed sensor is still trusted. Its repair starts after that."""
    crews: int | None = Field(None, ge=1)
    """How many repairs can go on at once. By default any number."""
    start: Duration | Literal["steady", "new"] | None = None
    """Measure in the "steady" state (the default with repair), from "new", or at this age."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        if self.life and self.p_fail is not None:
            raise InputError(
                "life and p_fail both say how often sensors fail",
                place="failures.life",
                remedy="Remove one of them",
            )
        age = self.start if isinstance(self.start, float) else 0.0
        if self.repair == "none":
            return self._unrepaired(scenario, age, notes)
        outage, shares = self.detection_delay + self.repair, self.rates(scenario)
        if self.life:
            shares[:] = self.scale * outage / (self.life + self.scale * outage)
        warn_if_idle(shares, "lifetime", notes)
        if not shares.any():
            return Failures()
        from_new, typical = self.start not in (None, "steady"), float(shares[shares > 0].mean())
        limits.refuse_above(
            age * shares.max() / outage,
            _MOST_EARLIER_FAILURES,
            "failures of one sensor before measurement starts",
            'After so many, write start = "steady"',
        )
        warm_up = age if from_new else self._settling_time(shares, self.repair)
        if warm_up:
            warn_if_seldom(typical, "lifetime failures with crews or an age", notes)
        notes.tell(
            f"Lifetime failures: a typical sensor lives {spoken_time(outage / typical - outage)} "
            f"and is then down for {spoken_time(outage)}, on average"
            f"{', besides its wait for a crew' if self.crews else ''}."
        )
        upkeep = LifeAndRepair(
            self.repair, self.shape, self.detection_delay, self.crews, from_new, warm_up
        )
        return Renewals(own_failures(scenario, shares), upkeep)

    def _settling_time(self, shares: Floats, repair: float) -> float:
        """How long the queue takes to form, from the steady state of unlimited crews.

        Under a light load it relaxes no slower than the open M/M/c queue with a sensor on every
        site. Under any load it relaxes within about a life, as failures then dry up.
        """
        failing = shares[shares > 0]
        if not self.crews or self.crews >= len(failing):
            return 0.0
        outage = self.detection_delay + repair
        by_lives = 5 * outage / float(failing.mean())
        load = float(np.sum(failing / np.maximum(1 - failing, 1e-9))) * repair / outage / self.crews
        if load >= 1:
            return by_lives
        relaxation = repair * max(1.0, 1 / (self.crews * (1 - math.sqrt(load)) ** 2))
        return min(5 * (relaxation + self.detection_delay), by_lives)

    def _unrepaired(self, scenario: Scenario, age: float, notes: Notes) -> Failures:
        if self.crews or self.start == "steady":
            key = "crews" if self.crews else "start"
            raise InputError(
                f"there is no {'work for crews' if self.crews else 'steady state'} without repair",
                place=f"failures.{key}",
                remedy=f"Remove {key}, or give a repair time",
            )
        upkeep = LifeAndRepair(math.inf, self.shape, self.detection_delay, None, True, age)
        if self.life and self.scale:
            causes = own_failures(scenario, np.ones(len(scenario.sites)))
            return _Unrepaired(causes, upkeep, self.life / self.scale)
        rates = self.rates(scenario)
        warn_if_idle(rates, "lifetime", notes)
        notes.tell(
            "Lifetime failures with no repair and no life: a site's p_fail is its chance of "
            "having failed by the end of a replication."
        )
        return _Unrepaired(own_failures(scenario, rates), upkeep, None)


class _Unrepaired(Renewals):
    def __init__(self, causes: Iterable[Cause], upkeep: LifeAndRepair, life: float | None) -> None:
        super().__init__(causes, upkeep)
        self._life = life

    def scales(self, duration: float) -> Floats:
        power = 1 / self.upkeep.shape
        if self._life:
            return np.full(len(self.causes), self._life / math.gamma(1 + power))
        with np.errstate(divide="ignore"):
            return np.asarray((self.warm_up + duration) / hazard(self.shares) ** power)
