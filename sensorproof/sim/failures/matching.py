"""Which of a log's sites stands for each of the scenario's."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes, listing
from sensorproof.core.streams import Streams, entity_keys
from sensorproof.scenarios.sites import Sites
from sensorproof.sim.failures.base import FailureModel, warn_if_seldom


class FromLog(FailureModel):
    unnamed: Literal["borrow", "working"] | None = None
    """Whether a site that the log does not name borrows a logged site's record, or never fails."""


class Matching:
    """A named site has its own record. Borrowers are dealt records anew in each replication.

    No record is dealt twice until all are dealt, and those of other named sites go last, so that
    borrowing adds as little correlation as it can. Sites that never worked lend nothing.
    """

    def __init__(
        self,
        sites: Sites,
        logged: Sequence[str],
        shares: Floats,
        complete: bool,
        keys: FromLog,
        label: str,
        notes: Notes,
    ) -> None:
        """`shares` are the logged sites' shares of time down."""
        self._named = {site: record for record, site in enumerate(logged) if site in sites.index}
        unnamed = [site for site in sites.ids if site not in self._named]
        # A list of outages is silent about the sites that never failed.
        rule = keys.unnamed or ("working" if self._named and not complete else "borrow")
        borrowers = unnamed if rule == "borrow" else []
        self._borrowers = {site: place for place, site in enumerate(borrowers)}
        self._borrower_keys = entity_keys(borrowers)
        self._lenders = np.flatnonzero(shares < 1)
        self._lender_keys = entity_keys(logged[record] for record in self._lenders.tolist())
        self._in_use = np.isin(self._lenders, list(self._named.values()))
        notes.tell(f"{label} names {len(self._named):,} of the {len(sites):,} sites.")
        if unnamed:
            fate = "takes the record of a random logged site" if borrowers else "never fails"
            (notes.tell if keys.unnamed else notes.warn)(
                f"{label} does not name site {listing(unnamed, 5)}, so each {fate} "
                f'(unnamed = "{rule}").'
            )
        if len(borrowers) > np.count_nonzero(~self._in_use):
            notes.warn(
                f"{label} has too few sites to lend each its own record. Sites that share one "
                "fail together more often than they should."
            )
        if dead := [site for site, record in self._named.items() if shares[record] >= 1]:
            notes.warn(f"Site {listing(dead)} never works in {label}, so it is always down.")
        total = shares[list(self._named.values())].sum()
        total += len(borrowers) * shares[self._lenders].mean()
        if not total:
            notes.warn(f"None of the sites ever fails under {label}.")
        warn_if_seldom(float(total) / len(sites), label, notes)

    def records(self, sensors: Sites, streams: Streams) -> list[tuple[int, int]]:
        """Pairs of a sensor and its record. They do not depend on the rest of the design."""
        named, borrowers = self._named, self._borrowers
        pairs = [(sensor, named[site]) for sensor, site in enumerate(sensors.ids) if site in named]
        if borrowers:
            shuffled = streams.uniforms("lenders", self._lender_keys)[0] + self._in_use
            deck = self._lenders[shuffled.argsort()]
            turns = streams.uniforms("borrowers", self._borrower_keys)[0].argsort().argsort()
            pairs += [
                (sensor, int(deck[turns[borrowers[site]] % len(deck)]))
                for sensor, site in enumerate(sensors.ids)
                if site in borrowers
            ]
        return pairs
