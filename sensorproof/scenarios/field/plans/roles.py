"""Gives each feature of a plan its role: from the study, else the file, its names or its shapes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from sensorproof.core.errors import InputError, Notes, Problems, suggestion
from sensorproof.formats.plans.features import Feature, Role, fits, select
from sensorproof.formats.plans.indoor_tags import KIND_PROPERTIES
from sensorproof.formats.plans.names import named_role
from sensorproof.scenarios.field.plans.layer_shapes import by_shapes
from sensorproof.scenarios.field.plans.linework import BUILT
from sensorproof.scenarios.field.plans.settings import FloorSettings, LayerSettings

STUDY, FILE, NAME, SHAPES = "the study", "the file", "its name", "its shapes"
_SELECTORS: dict[str, Role] = {
    "points": "ignored",
    "sites": "ignored",
    "regions": "ignored",
    "walls": "wall",
    "obstacles": "obstacle",
    "outline": "floor",
}
_OPENINGS = ("door", "window", "opening")
_LARGEST_SYMBOL = 8.0


@dataclass(frozen=True, eq=False)
class Roles:
    features: list[Feature]
    """With their roles. None is left for walls and obstacles that only their shapes tell apart."""
    reasons: list[str]
    chosen: Mapping[str, list[Feature]]
    """What each selector of the study selects."""
    stated: Mapping[str, LayerSettings]
    """What the study says of each layer."""


def layer_of(feature: Feature) -> str:
    """A map has no layers, but what its features are said to be does as well."""
    kind = feature.text("layer", *KIND_PROPERTIES)
    if kind == "unit" and feature.text("feature_type"):
        return feature.text("category") or kind
    return "" if kind.startswith("[") else kind


def assign_roles(
    features: Sequence[Feature], settings: FloorSettings, linework: bool, notes: Notes
) -> Roles:
    chosen, problems = {}, Problems()
    for key in _SELECTORS:
        if (selector := getattr(settings, key)) is not None:
            with problems.collect():
                chosen[key] = select(features, selector, key, settings.path)
    problems.raise_if_any()
    stated = _stated_layers(features, settings)
    symbols = _symbol_roles(features) if linework else {}
    found = {f: _by_name(f, stated, symbols, linework) for f in features}
    if "walls" in chosen:
        found |= {
            f: ("ignored", STUDY)
            for f, (role, why) in found.items()
            if role == "wall" and why == NAME
        }
    if "obstacles" in chosen:
        found |= {
            f: (None, SHAPES)
            for f, (role, why) in found.items()
            if role == "obstacle" and why == NAME
        }
    for key, selected in chosen.items():
        for f in selected:
            # A shop that is watched is still an obstacle; the symbol of a sensor is not one.
            if key not in ("points", "sites") or "block" in f.properties or f.has(0):
                kept = (
                    key == "walls"
                    and found[f][0] in _OPENINGS
                    and f.blocks
                    and symbols.keys() & {b.number for b in f.blocks}
                )
                found[f] = found[f] if kept else (_SELECTORS[key], STUDY)
    if linework:
        found |= _of_points(found)
        unnamed: dict[str, list[Feature]] = {}
        for feature, (role, _) in found.items():
            if role is None and not feature.marker:
                unnamed.setdefault(layer_of(feature), []).append(feature)
        named = [
            replace(f, role=r) for f, (r, _) in found.items() if r and r in BUILT and not f.has(0)
        ]
        if unnamed:
            found |= {f: (role, SHAPES) for f, role in by_shapes(unnamed, named, notes).items()}
    final = {feature: replace(feature, role=role) for feature, (role, _) in found.items()}
    chosen = {key: [final[f] for f in selected] for key, selected in chosen.items()}
    return Roles(list(final.values()), [why for _, why in found.values()], chosen, stated)


def _stated_layers(
    features: Sequence[Feature], settings: FloorSettings
) -> dict[str, LayerSettings]:
    """A layer's own name overrides any pattern, and a later pattern an earlier."""
    names = sorted({layer_of(feature) for feature in features} - {""})
    stated: dict[str, LayerSettings] = {}
    exact = {name.lower() for name in names}
    for pattern in sorted(settings.layers, key=lambda pattern: pattern.lower() in exact):
        if not (matching := [name for name in names if fits(name, pattern)]):
            raise InputError(
                f"{settings.path.name} has no visible layer '{pattern}'",
                place="scenario.floor.layers",
                remedy=suggestion(pattern, names) if names else "It has no layers: remove the key",
            )
        stated |= dict.fromkeys(matching, settings.layers[pattern])
    return stated


def _symbol_roles(features: Sequence[Feature]) -> dict[int, Role]:
    """By number, the small blocks whose names, or whose layers' names, say what they are."""
    members: dict[tuple[int, Role], list[int]] = {}
    for row, feature in enumerate(features):
        for block in feature.blocks:
            roles = named_role(block.name), named_role(block.layer)
            role = next((r for r in roles if r in (*_OPENINGS, "furniture", "landscape")), None)
            if (
                roles[1] in ("furniture", "landscape", "annotation", "ignored")
                and roles[0] not in _OPENINGS
            ):
                role = roles[1]
            if role and (roles[1] != "furniture" or role == "furniture"):
                members.setdefault((block.number, role), []).append(row)
    bounds = shapely.bounds([feature.shape for feature in features])
    sizes = {
        key: np.ptp(bounds[rows].reshape(-1, 2), axis=0).max() for key, rows in members.items()
    }
    return {number: role for (number, role), size in sizes.items() if size < _LARGEST_SYMBOL}


def _by_name(
    feature: Feature,
    stated: Mapping[str, LayerSettings],
    symbols: Mapping[int, Role],
    linework: bool,
) -> tuple[Role | None, str]:
    layer = layer_of(feature)
    given = stated.get(layer)
    symbol = next((symbols[b.number] for b in feature.blocks if b.number in symbols), None)
    if given and given.role:
        return (
            symbol if symbol in _OPENINGS and given.role in ("wall", *_OPENINGS) else given.role
        ), STUDY
    if feature.role:
        return feature.role, FILE
    role = named_role(layer) if linework else None
    if given and (given.material or given.height) and role not in ("window", "opening", "obstacle"):
        return "obstacle" if role == "furniture" else "wall" if linework else None, STUDY
    if symbol and not (symbol == "opening" and role in _OPENINGS):
        return symbol, NAME
    if role is None and feature.blocks and linework:
        role = named_role(feature.blocks[-1].layer)
    return role, NAME if role else SHAPES


def _of_points(
    found: Mapping[Feature, tuple[Role | None, str]],
) -> dict[Feature, tuple[Role | None, str]]:
    """Points are watched if they are named or have a layer to themselves. Others are marks."""
    spots = [f for f in found if f.has(0) and not f.marker and found[f][1] != STUDY]
    others = Counter(layer_of(f) for f in found if not f.has(0))
    roles: dict[Feature, tuple[Role | None, str]] = {}
    for spot in spots:
        role = found[spot][0]
        own = not others[layer_of(spot)] and role not in ("annotation", "landscape", "frame")
        meant = not spot.blocks and (own or role == "points" or bool(spot.text("name")))
        roles[spot] = ("points" if meant else "annotation"), NAME if role == "points" else SHAPES
    return roles
