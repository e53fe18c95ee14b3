"""Anchors for positioning, each point using its N nearest working ones."""

from sensorproof.scenarios.trilateration.accuracy import Accuracy, InverseSquare, LogRange
from sensorproof.scenarios.trilateration.backups import Backup, Combination
from sensorproof.scenarios.trilateration.scenario import Trilateration
from sensorproof.scenarios.trilateration.settings import TrilaterationSettings

__all__ = [
    "Accuracy",
    "Backup",
    "Combination",
    "InverseSquare",
    "LogRange",
    "Trilateration",
    "TrilaterationSettings",
]
