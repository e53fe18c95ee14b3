"""Generated traffic, for a corridor that has no speed data."""

from sensorproof.scenarios.corridor.flow.road import Road
from sensorproof.scenarios.corridor.flow.settings import Traffic

__all__ = ["Road", "Traffic"]
