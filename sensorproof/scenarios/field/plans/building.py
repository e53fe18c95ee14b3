"""Builds the floor of a plan's features, and says how it was read and what is doubtful."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import shapely

from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.formats.plans.drawing import Drawing
from sensorproof.formats.plans.features import Feature
from sensorproof.formats.plans.shapes import Shape, across, parts, segments
from sensorproof.scenarios.field.floor import Floor
from sensorproof.scenarios.field.plans.areas import from_areas, has_areas
from sensorproof.scenarios.field.plans.edits import edit_walls
from sensorproof.scenarios.field.plans.geometry import hull
from sensorproof.scenarios.field.plans.linework import BUILT, from_linework
from sensorproof.scenarios.field.plans.outline import InnerPolygons
from sensorproof.scenarios.field.plans.roles import FILE, NAME, SHAPES, STUDY, Roles, layer_of
from sensorproof.scenarios.field.plans.settings import FloorSettings
from sensorproof.scenarios.field.plans.structure import Structure
from sensorproof.scenarios.field.plans.wall_types import Build, WallTypes, with_builds
from sensorproof.scenarios.field.reading import FloorReading, Layer
from sensorproof.scenarios.frame import Frame

_MIN_WIDTH = 0.5
_PARAPET = 1.5
"""Metres. A lower wall may stand around a terrace as well as a room."""
_WALLED = (None, "wall", "window", "obstacle", "room", "floor")


def build_floor(
    drawing: Drawing, roles: Roles, settings: FloorSettings, frame: Frame, notes: Notes
) -> Floor:
    """`drawing` and `roles` are in metres."""
    features = [feature for feature in roles.features if not feature.marker]
    types = WallTypes(settings, roles, frame.metres, notes)
    builds = {f: types.of(f) for f in features if f.role in _WALLED and not f.has(0)}
    layers = _layers(roles, builds)
    _tell_layers(layers, settings.path.name, frame, notes)
    inner = InnerPolygons(
        settings.polygons or ("rooms" if "obstacles" in roles.chosen else None), notes
    )
    if drawing.linework or not ("outline" in roles.chosen or has_areas(features)):
        outline = [f for f in roles.chosen.get("outline", []) if not f.marker]
        if not drawing.linework:  # on a map, a wall's polygon is the wall itself
            features = [
                replace(f, filled=True) if f.role == "wall" and f.has(2) else f for f in features
            ]
        low = {f for f, build in builds.items() if build.height < _PARAPET}
        structure = from_linework(features, outline, low, inner, notes)
    else:
        structure = from_areas(features, roles.chosen, inner, notes)
    if structure.outline.area <= 0:
        raise InputError(
            "the plan has no outline",
            file=settings.path,
            remedy="Draw it as a closed polygon, or name it in scenario.floor.outline, or the "
            "layers of its walls in scenario.floor.walls",
        )
    added = edit_walls(structure, settings, frame, notes)
    width = settings.min_width
    floor = structure.floor(_MIN_WIDTH if width is None else width * frame.metres)
    if not floor.pieces:
        raise InputError(
            "nothing of the floor is walkable",
            file=settings.path,
            remedy="Check the plan's unit. If the polygons within the outline are rooms, "
            'write polygons = "rooms" under scenario.floor',
        )
    drawn: dict[Build, list[Shape]] = {}
    for feature, build in builds.items():
        # The edge of a floor or a room must not hide what a wall along it is made of.
        if feature.role not in ("floor", "room") or build != types.usual:
            drawn.setdefault(build, []).append(feature.shape)
    if structure.glazing:
        drawn.setdefault(Build(types.materials["glass"]), []).extend(structure.glazing)
    for wall, line in zip(settings.add_walls, added, strict=True):
        drawn.setdefault(types.given(wall, types.usual, "add_walls"), []).append(line)
    floor = with_builds(floor, drawn, types.usual)
    _describe(floor, structure, settings.path.name, frame, notes)
    types.describe(floor, frame.unit)
    _doubt(floor, structure, features, drawing, settings, frame, notes)
    guesses: dict[str, Any] = dict(drawing.guesses)
    if inner.guess:
        guesses["polygons"] = inner.guess
    if proposed := _proposed(layers, roles, frame):
        guesses["layers"] = proposed
    reading = FloorReading(
        segments(feature.shape for feature in drawing.features),
        segments(structure.doors),
        drawing.backdrop,
        layers,
        drawing.levels,
        drawing.metres,
        guesses,
    )
    return replace(floor, reading=reading)


def _layers(roles: Roles, builds: dict[Feature, Build]) -> tuple[Layer, ...]:
    """Each by the role that most of its length has. Blocks on it may have others."""
    members: dict[str, list[tuple[Feature, str]]] = {}
    for feature, reason in zip(roles.features, roles.reasons, strict=True):
        if (name := layer_of(feature)) and not feature.marker:
            members.setdefault(name, []).append((feature, reason))
    layers = []
    for name, own in sorted(members.items()):
        weights: dict[str | None, float] = defaultdict(float)
        for feature, _ in own:
            weights[feature.role] += (feature.shape.length + 1e-9) * (0.01 if feature.blocks else 1)
        role = max(weights, key=lambda role: weights[role])
        feature, reason = next(member for member in own if member[0].role == role)
        build = builds.get(feature)
        material = build.material.name if build else None
        height = build.height if build and math.isfinite(build.height) else None
        shown = role or (
            "points"
            if feature.has(0)
            else "wall"
            if "layer" in feature.properties
            else "obstacle"
            if feature.has(2)
            else "wall"
        )
        layers.append(Layer(name, shown, reason, len(own), material, height))
    return tuple(layers)


def _tell_layers(layers: tuple[Layer, ...], name: str, frame: Frame, notes: Notes) -> None:
    if (
        all(layer.reason == SHAPES and layer.role != "frame" for layer in layers)
        and len(layers) < 2
    ):
        notes.tell(
            f"{name}: layer {layers[0].name} is read as {layers[0].role}."
        ) if layers else None
        return
    for role in dict.fromkeys(
        sorted((layer.role for layer in layers), key=lambda r: (r not in BUILT, r != "wall", r))
    ):
        words = []
        for layer in (layer for layer in layers if layer.role == role):
            details = [f"by {layer.reason}"] * (layer.reason == SHAPES)
            details += [layer.material] if layer.material and layer.material != "plain" else []
            details += (
                [f"{layer.height / frame.metres:.3g} {frame.unit} high"] if layer.height else []
            )
            words.append(layer.name + f" ({', '.join(details)})" * bool(details))
        notes.tell(f"Layers read as {role}: {listing(words, 20)}.")
    if any(layer.reason in (NAME, SHAPES) for layer in layers):
        notes.tell('To change a role, write "LAYER" = "ROLE" under [scenario.floor.layers].')


def _proposed(layers: tuple[Layer, ...], roles: Roles, frame: Frame) -> dict[str, Any]:
    """The guessed roles that would mean the same if the study stated them."""
    own: dict[str, set[str | None]] = {}
    for feature in roles.features:
        if not feature.has(0):
            own.setdefault(layer_of(feature), set()).add(feature.role)
    proposed: dict[str, Any] = {}
    for layer in layers:
        others = own.get(layer.name, set()) - {layer.role}
        fitting = (
            {"door", "window", "opening"}
            if layer.role in ("wall", "door", "window", "opening")
            else set()
        )
        unused = layer.role not in BUILT and not others & set(BUILT)
        if (
            layer.reason not in (STUDY, FILE)
            and layer.name in own
            and (others <= fitting or unused)
        ):
            keys: dict[str, Any] = {"role": layer.role}
            if layer.material not in (None, "plain"):
                keys["material"] = layer.material
            if layer.height:
                keys["height"] = round(layer.height / frame.metres, 3)
            proposed[layer.name] = keys if len(keys) > 1 else layer.role
    return proposed


def _describe(floor: Floor, structure: Structure, name: str, frame: Frame, notes: Notes) -> None:
    unit, metres = frame.unit, frame.metres
    notes.tell(
        f"{name}: {floor.walkable.area / metres**2:,.0f} {unit}² walkable of "
        f"{floor.extent.area / metres**2:,.0f} {unit}²"
        + f", in {len(floor.pieces)} pieces" * (len(floor.pieces) > 1)
        + "; "
        + f"{len(structure.doors):,} doors, " * bool(structure.doors)
        + f"{len(structure.obstacles):,} obstacles and {len(floor.walls):,} wall segments."
    )


def _doubt(
    floor: Floor,
    structure: Structure,
    features: list[Feature],
    drawing: Drawing,
    settings: FloorSettings,
    frame: Frame,
    notes: Notes,
) -> None:
    name, look = settings.path.name, "Look at it with `sensorproof check STUDY --picture FILE`."
    if not 2 < (size := across(floor.extent)) < 3000 and not frame.origin and not notes.warnings:
        notes.warn(f"{name} is {size:,.3g} m across. If that is wrong, set scenario.floor.unit.")
    walls = hull(f.shape for f in features if f.role in (None, "wall") and not f.has(0)).area
    if floor.extent.convex_hull.area < walls / 3 and settings.outline is None:
        notes.warn(
            f"The floor of {name} is much smaller than its walls' extent: {floor.extent.area:,.0f} "
            f"of {walls:,.0f} m². An outer wall may be missing, or a layer misjudged. {look}"
        )
    if (share := floor.walkable.area / floor.extent.area) < 0.25:
        notes.warn(
            f"Only {share:.0%} of the outline of {name} is walkable. If its polygons are rooms, "
            f'write polygons = "rooms" under scenario.floor. {look}'
        )
    pieces = sorted(parts(floor.extent, 2), key=lambda piece: -piece.area)
    large = [piece for piece in pieces if piece.area > 0.25 * pieces[0].area]
    if drawing.linework and len(large) > 1 and large[0].distance(shapely.union_all(large[1:])) > 1:
        left, bottom, right, top = (round(x / frame.metres) for x in large[0].buffer(1).bounds)
        notes.warn(
            f"{name} shows {len(large)} separate plans, and all are read as one floor. If they are "
            f"storeys, choose one under scenario.floor, as with "
            f"within = [[{left}, {bottom}], [{right}, {top}]]."
        )
