"""One cable on each side of a hub. A cut takes down every site beyond it."""

import numpy as np

from sensorproof.core.errors import Notes, listing
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.settings import Location, locate
from sensorproof.sim.failures.base import Cause, Failures, warn_if_idle
from sensorproof.sim.failures.common import Repairable
from sensorproof.sim.failures.independent import own_failures


class Cable(Repairable):
    """A site's `p_fail` is the chance of a cut between it and the hub.

    On a floor, the two cables serve the sites on either side of the hub's x, in order of distance.
    """

    hub: Location
    """Where both cables start."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        sites, rates = scenario.sites, self.rates(scenario)
        hub = locate(self.hub, sites.coordinates, scenario.frame, "failures.hub")
        offsets = sites.coordinates[:, : len(hub)] - hub
        distance = np.linalg.norm(offsets, axis=1).round(6)
        lower = offsets[:, 0] < -1e-6
        warn_if_idle(rates, "cable", notes)
        notes.tell(
            f"The hub's two cables serve {lower.sum():,} and {(~lower).sum():,} of the sites."
        )
        causes, own = [], np.zeros(len(sites))
        for side in (lower, ~lower):
            outward = np.lexsort((rates, distance))
            outward = outward[side[outward]]
            # A cut before one site is before all further ones, so its chance cannot fall outward.
            cut = np.minimum.accumulate(rates[outward][::-1])[::-1]
            intact = 1 - np.concatenate(([0.0], cut))
            for rank in np.flatnonzero(np.diff(intact) < 0):
                chance = 1 - intact[rank + 1] / intact[rank]
                beyond = tuple(outward[rank:].tolist())
                causes.append(Cause(f"cable before {sites.ids[beyond[0]]}", chance, beyond))
            own[outward] = (rates[outward] - cut) / np.maximum(1 - cut, 1e-300)
        if (extra := np.flatnonzero(own > 1e-12)).size:
            notes.warn(
                f"Site {listing(sites.ids[row] for row in extra)} fails more often than a site "
                "further along its cable, which cuts cannot explain. The excess is simulated as "
                "the site's own failure."
            )
        return self.played(causes + own_failures(scenario, own))
