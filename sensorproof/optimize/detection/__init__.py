"""Optimizers for probabilistic detection."""

from sensorproof.optimize.detection.methods import (
    METHODS,
    Fewest,
    MaxCoverage,
    MaxPoints,
    Respire,
    RespirePlusPlus,
)
from sensorproof.optimize.detection.most_points import tied_designs

__all__ = [
    "METHODS",
    "Fewest",
    "MaxCoverage",
    "MaxPoints",
    "Respire",
    "RespirePlusPlus",
    "tied_designs",
]
