"""Targets that are located by which sensors hear them."""

from sensorproof.sim.discrimination.simulator import (
    DecodingOptions,
    DiscriminationSimulator,
    ReportErrors,
)

__all__ = ["DecodingOptions", "DiscriminationSimulator", "ReportErrors"]
