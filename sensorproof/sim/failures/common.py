"""Common causes, topped up with own failures so that each site keeps its `p_fail`.

Sums are in hazards, h = -log(1 - p), because those of independent causes add.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes, listing
from sensorproof.core.settings import Duration, Probability
from sensorproof.scenarios.base import Scenario
from sensorproof.sim.failures.base import Cause, Failures, Lasting, warn_if_idle
from sensorproof.sim.failures.independent import AtSiteRates, own_failures
from sensorproof.sim.failures.renewal import LifeAndRepair, Renewals

_CERTAIN = 50.0
"""A hazard whose probability rounds to 1."""


def _workable(seconds: float) -> float:
    if not 1 <= seconds <= 1e12:
        raise ValueError('give a time from 1 s to 30,000 y, such as "4 h"')
    return seconds


MeanTime = Annotated[Duration, AfterValidator(_workable)]


def hazard(probability: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(-np.log1p(-np.asarray(probability, dtype=float)), _CERTAIN))


def chance(hazards: ArrayLike) -> Floats:
    return np.asarray(-np.expm1(-np.asarray(hazards)))


def spoken_time(seconds: float) -> str:
    for unit, length in (("y", 365.25 * 86400), ("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.3g} s"


def any_of(causes: Sequence[Cause], sites: int) -> Floats:
    """Each site's chance of being taken down by at least one of the causes."""
    total = np.zeros(sites)
    for cause, own in zip(causes, hazard([cause.probability for cause in causes]), strict=True):
        total[list(cause.sites)] += own
    return chance(total)


class Repairable(AtSiteRates):
    repair: MeanTime | None = None
    """The mean length of an outage. By default, what is broken stays so for a replication."""

    def played(self, causes: Sequence[Cause]) -> Failures:
        return Renewals(causes, LifeAndRepair(self.repair)) if self.repair else Lasting(causes)


class CommonCauses(Repairable):
    """A model in which some things take down several sites at once."""

    p_outage: Probability | None = None
    """The chance that a group, a place or a part of the network is out. By default from `share`."""
    share: Probability = 0.5
    """Without `p_outage`: up to this much of each site's `p_fail` is put down to common causes."""
    keep_p_fail: bool = True
    """Each site is down for its `p_fail` in all. If false, common outages come on top of it."""

    def outage_chances(
        self, scenario: Scenario, reaches: Sequence[Sequence[int]], given: Floats
    ) -> Floats:
        """For causes that reach these sites. NaN in `given` leaves a chance to the keys.

        Each site splits its `share` evenly among its causes, and a cause takes the least on offer.
        """
        if self.p_outage is not None:
            return np.where(np.isnan(given), self.p_outage, given)
        counts = np.zeros(len(scenario.sites))
        for rows in reaches:
            counts[list(rows)] += 1
        offers = hazard(self.share * self.rates(scenario)) / np.maximum(counts, 1)
        least = chance([offers[list(rows)].min() if len(rows) else 0.0 for rows in reaches])
        return np.where(np.isnan(given), least, given)

    def residuals(self, scenario: Scenario, common: Floats, name: str, notes: Notes) -> list[Cause]:
        """Own failures, for sites that common causes take down with the chances `common`."""
        rates = own = self.rates(scenario)
        if self.keep_p_fail:
            own = np.where(rates > common + 1e-12, 1 - (1 - rates) / (1 - common + 1e-300), 0.0)
            if (over := np.flatnonzero((common > rates + 1e-9) & (rates > 0))).size:
                notes.warn(
                    f"Under the {name} model, common outages alone keep site "
                    f"{listing(scenario.sites.ids[row] for row in over)} down for more than its "
                    "p_fail, so this stress shows more than the cost of correlation."
                )
        total = 1 - (1 - common) * (1 - own)
        warn_if_idle(total, name, notes)
        if total.any() and not common.any():
            notes.warn(
                f"Under the {name} model no common outage takes down any site, so sites fail "
                "independently. Give p_outage, or a p_fail for every site."
            )
        elif total.any():
            notes.tell(
                f"Under the {name} model, the average site is down {100 * total.mean():.3g}% of "
                f"the time, and in a common outage {100 * common.mean():.3g}% of the time."
            )
        return own_failures(scenario, own)

    def with_residuals(
        self, scenario: Scenario, causes: list[Cause], name: str, notes: Notes
    ) -> Failures:
        common = any_of(causes, len(scenario.sites))
        return self.played(causes + self.residuals(scenario, common, name, notes))
