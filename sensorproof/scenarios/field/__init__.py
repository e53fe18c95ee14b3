"""Sites and points in two or three dimensions, from tables, a grid or a floor plan."""

from sensorproof.scenarios.field.floor import Floor
from sensorproof.scenarios.field.layout import Layout, grid_layout
from sensorproof.scenarios.field.points import Points
from sensorproof.scenarios.field.scenario import FieldScenario
from sensorproof.scenarios.field.settings import FieldSettings

__all__ = ["FieldScenario", "FieldSettings", "Floor", "Layout", "Points", "grid_layout"]
