"""Sensors that go on reporting, wrongly, until somebody finds out."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from pydantic import Field

from sensorproof.core.errors import Notes
from sensorproof.scenarios.base import Scenario
from sensorproof.sim.failures.base import Cause, Failures, Network, Process, warn_if_idle
from sensorproof.sim.failures.common import MeanTime, spoken_time
from sensorproof.sim.failures.independent import AtSiteRates, own_failures
from sensorproof.sim.failures.renewal import LifeAndRepair, Renewals, Spell
from sensorproof.sim.history import Fault


class Silent(AtSiteRates):
    """Each sensor is faulty, and still trusted, for its `p_fail` of the time."""

    fault: Literal["stuck", "bias", "drift"] = "stuck"
    """The sensor repeats its last reading, is off by `size`, or drifts by `size` each `per`."""
    size: float = Field(1.0, gt=0, le=1e9)
    """In the study's unit of a reading: a speed or a range."""
    per: MeanTime = 86400.0
    """The time in which a drift grows by `size`."""
    direction: Literal["high", "low", "either"] = "either"
    """The sign of the error. A yes-or-no sensor is pinned to yes if high, and to no if low."""
    repair: MeanTime = 86400.0
    """The mean time until a fault is found and mended."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        unused = {"stuck": ("size", "per"), "bias": ("per",), "drift": ()}[self.fault]
        for key in sorted(self.model_fields_set.intersection(unused)):
            notes.warn(f'The silent fault "{self.fault}" takes no {key}, so that key is not used.')
        rates = self.rates(scenario)
        warn_if_idle(rates, "silent", notes)
        effect = {
            "stuck": "repeats its last reading",
            "bias": f"is off by {self.size:g}",
            "drift": f"drifts by {self.size:g} in {spoken_time(self.per)}",
        }[self.fault]
        notes.tell(
            f"Silent faults last {spoken_time(self.repair)} on average. A faulty sensor {effect}, "
            "or keeps to one answer if it answers yes or no."
        )
        return _Faults(own_failures(scenario, rates), self)


class _Faults(Renewals):
    def __init__(self, causes: Iterable[Cause], keys: Silent) -> None:
        super().__init__(causes, LifeAndRepair(keys.repair))
        self._keys = keys

    def spells(self, network: Network) -> Spell:
        keys = self._keys

        def spell(_: int, sensors: list[int], began: float, random: np.random.Generator) -> Process:
            end = network.env.now + random.exponential(keys.repair)
            high = random.random() < {"high": 1.0, "low": 0.0, "either": 0.5}[keys.direction]
            size = keys.size if high else -keys.size
            bias = size if keys.fault == "bias" else 0.0
            drift = size / keys.per if keys.fault == "drift" else 0.0
            network.corrupt(Fault(sensors[0], began, end, keys.fault == "stuck", bias, drift, high))
            yield network.until(end)

        return spell
