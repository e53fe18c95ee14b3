"""Events that do an impact which depends on the sensor that notices them.

An event's impact is the least among the working sensors that would notice it, or its `undetected`
impact if there is none. With its sensors in order of impact d, each down with probability p:

    expected impact = sum of d[k] (1 - p[k]) p[1] ... p[k-1]  +  undetected p[1] ... p[n]

The weighted mean of that over the events is minimised. Without failures this is the impact
formulation of Chama and of the Water Security Toolkit; with distances for impacts, the p-median.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import Placement

_MOST_DRAWN = 200


class ImpactOutcomes(NamedTuple):
    """What may become of each event."""

    links: Ints
    chances: Floats
    """That the link's sensor is the first of its event's that works."""
    missed: Floats
    """For each event, the chance that none does."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ImpactScenario(FieldScenario):
    """Its `points` are the events, and their demand is their weight. A link is a site that would
    notice an event. Links are ordered by event, and then by impact."""

    kind: ClassVar[str] = "impact"

    link_event: Ints
    link_site: Ints
    link_impact: Floats
    """None is above its event's `undetected`."""
    link_time: Floats | None = None
    """Seconds from an event's start until it reaches the site."""
    undetected: Floats
    """Each event's impact if no sensor notices it."""
    impact_unit: str = ""
    tail: float = 0.05
    """The share of worst outcomes whose mean is `impact_cvar`."""

    @property
    def goal(self) -> Goal:
        return Goal("expected mean impact", self.impact_unit)

    @cached_property
    def weights(self) -> Floats:
        """Each event's share of the weight."""
        return np.asarray(self.points.demand / self.points.demand.sum())

    @cached_property
    def event_starts(self) -> Ints:
        """Where each event's links begin, and the last one's end."""
        return np.searchsorted(self.link_event, np.arange(len(self.points) + 1))

    @cached_property
    def by_site(self) -> tuple[Ints, Ints]:
        """Where each site's part begins, in the links' numbers ordered by site."""
        order = np.argsort(self.link_site, kind="stable")
        return np.searchsorted(self.link_site[order], np.arange(len(self.sites) + 1)), order

    @property
    def site_links(self) -> Any:
        ranks = np.arange(len(self.link_event)) - self.event_starts[self.link_event]
        entries = 1 / (1.0 + ranks), (self.link_event, self.link_site)
        return sparse.csr_array(entries, shape=(len(self.points), len(self.sites)))

    def links_of(self, placement: Placement) -> Ints:
        """The numbers of the links of a `placement`'s sensors, in order."""
        starts, order = self.by_site
        return np.sort(
            np.concatenate([order[:0], *(order[starts[s] : starts[s + 1]] for s in placement)])
        )

    def outcomes(self, links: Ints) -> ImpactOutcomes:
        """Where each event goes to the first of its `links` whose sensor works."""
        starts = np.searchsorted(self.link_event[links], np.arange(len(self.points) + 1))
        p_fail, sizes = self.sites.p_fail[self.link_site[links]], np.diff(starts)
        chances, missed = np.zeros(len(links)), np.ones(len(sizes))
        events = np.arange(len(sizes))
        for rank in range(sizes.max(initial=0)):
            if not len(events := events[(sizes[events] > rank) & (missed[events] > 0)]):
                break
            own = starts[events] + rank
            chances[own] = missed[events] * (1 - p_fail[own])
            missed[events] *= p_fail[own]
        return ImpactOutcomes(links, chances, missed)

    def event_impacts(self, placement: Placement) -> Floats:
        """Each event's expected impact under a `placement`."""
        links, chances, missed = self.outcomes(self.links_of(placement))
        noticed = np.bincount(
            self.link_event[links], chances * self.link_impact[links], len(missed)
        )
        return np.asarray(noticed + missed * self.undetected)

    def worst_impacts(self, placement: Placement) -> tuple[Floats, Floats]:
        """Every impact that can come about under a `placement`, the worst first, and its chance."""
        links, chances, missed = self.outcomes(self.links_of(placement))
        impacts = np.concatenate([self.link_impact[links], self.undetected])
        shares = np.concatenate(
            [chances * self.weights[self.link_event[links]], missed * self.weights]
        )
        possible = np.flatnonzero(shares)
        order = possible[np.argsort(-impacts[possible])]
        return impacts[order], shares[order]

    def tail_mean(self, impacts: Floats, shares: Floats) -> float:
        """The mean of the worst `tail` of the `impacts` and `shares` that `worst_impacts` gives."""
        counted = np.clip(self.tail - (np.cumsum(shares) - shares), 0, shares)
        return float(counted @ impacts / self.tail)

    def objective(self, placement: Placement) -> float:
        return float(self.weights @ self.event_impacts(placement))

    def expected(self, placement: Placement) -> dict[str, float]:
        impacts, links = self.event_impacts(placement), self.links_of(placement)
        if self.link_time is not None:
            links = links[np.lexsort((self.link_time[links], self.link_event[links]))]
        shares = self.outcomes(links).chances * self.weights[self.link_event[links]]
        values = {
            "impact": float(self.weights @ impacts),
            "detected_share": min(float(shares.sum()), 1.0),
            "worst_impact": float(impacts[self.weights > 0].max()),
            "impact_cvar": self.tail_mean(*self.worst_impacts(placement)),
        }
        if self.link_time is not None and shares.any():
            values["time_to_detection"] = float(shares @ self.link_time[links] / shares.sum())
        return values

    def details(self, placement: Placement) -> dict[str, Any]:
        """`exceedance` pairs impacts with the chance of one at least as large. `noticed` is the
        share of events whose impact each sensor decides."""
        impacts, shares = self.worst_impacts(placement)
        last = np.flatnonzero(np.diff(impacts, append=-1.0))
        last = last[np.unique(np.geomspace(1, len(last), _MOST_DRAWN).round().astype(int)) - 1]
        links, chances, _ = self.outcomes(self.links_of(placement))
        own = chances * self.weights[self.link_event[links]]
        noticed = np.bincount(self.link_site[links], own, len(self.sites))
        curve = zip(impacts[last].tolist(), np.cumsum(shares)[last].tolist(), strict=True)
        return {
            "exceedance": [[float(f"{value:.6g}") for value in pair] for pair in curve],
            "noticed": {self.sites.ids[s]: round(float(noticed[s]), 6) for s in placement},
        }

    def with_given_sites(self, ids: Sequence[str], coordinates: Floats, like: Ints) -> Self | None:
        return None

    def __repr__(self) -> str:
        return f"<impact scenario with {len(self.sites)} sites and {len(self.points)} events>"
