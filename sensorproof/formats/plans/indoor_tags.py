"""The roles that GeoJSON properties state: IMDF's, OpenStreetMap's indoor tags, and plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sensorproof.formats.plans.features import Feature, Role


def _table(**words: str) -> dict[str, Any]:
    return {word: role for role, text in words.items() for word in text.split()}


_MATERIALS = ("brick", "concrete", "drywall", "glass", "wood")
_IMDF_TYPES = _table(
    floor="level",
    door="opening",
    obstacle="kiosk",
    furniture="fixture",
    annotation="amenity anchor occupant detail section geofence relationship",
    ignored="venue building footprint address",
)
_IMDF_UNITS = _table(
    wall=" ".join(_MATERIALS),
    obstacle="column structure",
    void="opentobelow vegetation road",
    area="walkway movingwalkway ramp steps stairs escalator footbridge platform unenclosedarea",
)
_OSM_INDOOR = _table(
    floor="level", room="room", area="area corridor", wall="wall", obstacle="column", door="door"
)
_PLAIN = _table(
    floor="floor outline building_outline footprint",
    room="room office classroom bathroom restroom toilet toilets kitchen meeting_room "
    "conference_room bedroom elevator inaccessible_space",
    area="corridor hallway walkway lobby stairs escalator no_geometry",
    obstacle="obstacle column pillar",
    void="void floor_opening opentobelow open_to_below",
    wall="wall walls partition",
    window="window windows",
    door="door doors doorway opening",
    furniture="furniture",
)
KIND_PROPERTIES = ("feature_type", "indoor", "type", "category", "kind", "class", "role")
"""Those that say what a feature is."""


def with_roles(features: Sequence[Feature]) -> list[Feature]:
    """IMDF's `level_id` also becomes a `level`, with the names that the level goes by."""
    levels = {f.text("id"): f for f in features if _imdf_type(f) == "level"}
    return [_tagged(feature, levels) for feature in features]


def _imdf_type(feature: Feature) -> str:
    if given := feature.text("feature_type").lower():
        return given
    if "level_id" in feature.properties and "category" in feature.properties:
        return "unit" if feature.has(2) else "opening" if feature.has(1) else "amenity"
    return ""


def _tagged(feature: Feature, levels: Mapping[str, Feature]) -> Feature:
    kind, properties = _imdf_type(feature), dict(feature.properties)
    category = feature.text("category").lower()
    level = feature if kind == "level" else levels.get(feature.text("level_id"))
    if level is not None:
        properties["level"] = level.text("ordinal", "short_name", "name", "id")
        properties["level_names"] = [level.text(key) for key in ("short_name", "name", "id")]
    role: Role | None
    if kind == "unit":
        role = _IMDF_UNITS.get(category, "room")
        if category in _MATERIALS:
            properties.setdefault("material", category)
    elif kind == "fixture" and category in ("wall", "obstruction"):
        role = "wall" if category == "wall" else "obstacle"
    else:
        role = _IMDF_TYPES.get(kind) or _osm_role(feature) or _plain_role(feature)
    return replace(feature, properties=properties, role=role)


def _osm_role(feature: Feature) -> Role | None:
    role: Role | None = _OSM_INDOOR.get(feature.text("indoor").lower())
    if role:
        return role
    if not feature.has(2) and (feature.text("door") or feature.text("entrance")):
        return "door"
    if feature.text("barrier") == "wall":
        return "wall"
    return "annotation" if feature.text("highway") and feature.has(1) else None


def _plain_role(feature: Feature) -> Role | None:
    words = (feature.text(name).lower().replace(" ", "_") for name in KIND_PROPERTIES)
    role: Role | None = next((_PLAIN[word] for word in words if word in _PLAIN), None)
    # A point that is called an office is a place to watch, not a room.
    return None if feature.has(0) and role != "door" else role
