"""A field kind with nothing of its own, and small floor plans."""

import json
from dataclasses import dataclass

from sensorproof.core.errors import Notes
from sensorproof.scenarios.base import Goal
from sensorproof.scenarios.field import FieldScenario, FieldSettings


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plain(FieldScenario):
    kind = "plain"
    goal = Goal("cost")

    def objective(self, placement):
        return self.cost(placement)

    def expected(self, placement):
        return {}


class PlainSettings(FieldSettings):
    def build(self, notes):
        return Plain(**self.layout(notes).fields())


def field(notes=None, **keys):
    return PlainSettings(**keys).build(notes or Notes())


def feature(kind, coordinates, /, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def box(left, bottom, right, top, **properties):
    ring = [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]
    return feature("Polygon", [ring], **properties)


def geojson(folder, *features):
    path = folder / "plan.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
