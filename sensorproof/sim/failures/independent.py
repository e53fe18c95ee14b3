"""The papers' own failures: each sensor is down or not, alone, for the whole replication."""

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.core.settings import Probability
from sensorproof.scenarios.base import Scenario
from sensorproof.sim.failures.base import Cause, FailureModel, Failures, Lasting, warn_if_idle


class AtSiteRates(FailureModel):
    """A model under which each site is down with its own `p_fail`, unless told otherwise."""

    p_fail: Probability | None = None
    """Replaces every site's own."""
    scale: float = Field(1.0, ge=0)
    """Multiplies every site's `p_fail`, up to 1."""

    def rates(self, scenario: Scenario) -> Floats:
        own = scenario.sites.p_fail
        return np.minimum(self.scale * (own if self.p_fail is None else 0 * own + self.p_fail), 1)


def own_failures(scenario: Scenario, rates: Floats) -> list[Cause]:
    """One cause for each site. Its stream is the site's, whichever model asks."""
    ids = scenario.sites.ids
    return [Cause(f"site {ids[row]}", float(rates[row]), (row,)) for row in range(len(ids))]


class Independent(AtSiteRates):
    """Each sensor is down for a whole replication with its own chance, as the optimizers assume."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        if self.scale != 1 and self.p_fail is None:
            warn_if_idle(scenario.sites.p_fail, "independent", notes)
        return Lasting(own_failures(scenario, self.rates(scenario)))


class NoFailures(FailureModel):
    """Every sensor works all the time."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        return Failures()
