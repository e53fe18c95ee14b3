"""Gives each feature of a plan its role, and makes the floor, the sites and the points of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes, Problems
from sensorproof.formats.plans.features import Feature, numbers, select
from sensorproof.formats.tables import Column
from sensorproof.scenarios.field.floor import ON_WALL, Floor, Shape, onto, parts
from sensorproof.scenarios.field.plans import spacing
from sensorproof.scenarios.field.plans.outline import enclosed_by, outermost, within_outer_wall
from sensorproof.scenarios.field.plans.settings import FloorSettings
from sensorproof.scenarios.field.spots import Spots, with_heights
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import numbered

_ROLES = ("outline", "obstacles", "walls", "points", "sites", "regions")
_MIN_WIDTH = 0.5
_SITES, _POINTS = 250, 500
"""About as many as are generated where no spacing is given."""
_HEIGHT = Column("z", synonyms=("height",))


def _shapes(features: Sequence[Feature], dimensions: int) -> list[Shape]:
    return [part for feature in features for part in parts(feature.shape, dimensions)]


class Storey:
    def __init__(
        self, settings: FloorSettings, features: list[Feature], frame: Frame, notes: Notes
    ) -> None:
        """`features` are in metres."""
        self._settings, self._frame, self._path = settings, frame, settings.path
        self._chosen: dict[str, list[Feature]] = {}
        problems = Problems()
        for role in _ROLES:
            if (selector := getattr(settings, role)) is not None:
                with problems.collect():
                    self._chosen[role] = select(features, selector, role, self._path)
        problems.raise_if_any()
        for role, key in (("floor", "outline"), ("obstacle", "obstacles"), ("wall", "walls")):
            if stated := [feature for feature in features if feature.role == role]:
                self._chosen.setdefault(key, stated)
        # A shop that is watched is still an obstacle; the symbol of a sensor is not one.
        taken = {
            feature
            for role, chosen in self._chosen.items()
            for feature in chosen
            if role not in ("points", "sites") or "block" in feature.properties or feature.has(0)
        }
        self._free = [f for f in features if f not in taken and not f.marker and not f.role]
        self.floor = self._floor(notes)

    def _floor(self, notes: Notes) -> Floor:
        chosen = self._chosen
        outline, inner, partitions = self._outline(notes)
        if outline.area <= 0:
            raise InputError(
                "the plan has no outline",
                file=self._path,
                remedy="Draw it as a closed polygon, or name it in scenario.floor.outline",
            )
        outline, inner = within_outer_wall(outline, inner)
        obstacles = _shapes(chosen["obstacles"], 2) if "obstacles" in chosen else inner
        walls = _shapes(chosen.get("obstacles", []), 1)
        if "walls" in chosen:
            closed = _shapes(chosen["walls"], 2)
        else:
            closed = partitions + (inner if "obstacles" in chosen else [])
        walls += _shapes(chosen.get("walls", self._free), 1) + [shape.boundary for shape in closed]
        width = self._settings.min_width
        floor = Floor.of(
            outline, obstacles, walls, _MIN_WIDTH if width is None else width * self._frame.metres
        )
        if not floor.pieces:
            raise InputError(
                "nothing of the floor is walkable",
                file=self._path,
                remedy="Check the plan's unit. If the polygons within the outline are rooms, "
                "write obstacles = [] under scenario.floor",
            )
        self._describe(floor, len(obstacles), notes)
        return floor

    def _outline(self, notes: Notes) -> tuple[Shape, list[Shape], list[Shape]]:
        """The outline, the free polygons within it, and those that make it up."""
        polygons = _shapes(self._free, 2)
        if (named := self._chosen.get("outline")) is not None:
            lines = _shapes(named, 1)
            areas = _shapes(named, 2) + (parts(enclosed_by(lines, notes), 2) if lines else [])
            flags = outermost(areas)
            holes = [area for area, outer in zip(areas, flags, strict=True) if not outer]
            outline, _ = within_outer_wall(shapely.union_all(areas), holes)
            return outline, polygons, []
        flags = outermost(polygons)
        outer = [shape for shape, flag in zip(polygons, flags, strict=True) if flag]
        outline = shapely.union_all(outer)
        walls = self._chosen.get("walls", self._free)
        lines = _shapes(walls, 1) + [s.boundary for s in _shapes(self._chosen.get("walls", []), 2)]
        # Where loose lines surround the polygons, those are columns and the lines are the outline.
        if lines and shapely.union_all(lines).convex_hull.area > 2 * outline.convex_hull.area:
            return enclosed_by(lines, notes), polygons, []
        inner = [shape for shape, flag in zip(polygons, flags, strict=True) if not flag]
        return outline, inner, outer if len(outer) > 1 else []

    def _describe(self, floor: Floor, obstacles: int, notes: Notes) -> None:
        unit, metres = self._frame.unit, self._frame.metres
        area = floor.walkable.area
        notes.tell(
            f"{self._path.name}: {area / metres**2:,.0f} {unit}² walkable of "
            f"{floor.extent.area / metres**2:,.0f} {unit}²"
            + f", in {len(floor.pieces)} pieces" * (len(floor.pieces) > 1)
            + f"; {obstacles:,} obstacles and {len(floor.walls):,} wall segments."
        )
        left, bottom, right, top = floor.extent.bounds
        if not 2 < (across := max(right - left, top - bottom)) < 3000 and not self._frame.origin:
            notes.warn(
                f"{self._path.name} is {across:,.3g} m across. If that is wrong, set "
                "scenario.floor.unit."
            )

    def sites(self, columns: Sequence[Column], notes: Notes) -> Spots:
        if "sites" in self._chosen:
            return self._from_features("sites", self._chosen["sites"], columns, notes)
        return self._generated("site", self._settings.site_spacing, notes)

    def points(self, columns: Sequence[Column], notes: Notes) -> Spots:
        marked = [feature for feature in self._free if feature.has(0)]
        if "points" in self._chosen or (marked and self._settings.point_spacing is None):
            return self._from_features("points", self._chosen.get("points", marked), columns, notes)
        return self._generated("point", self._settings.point_spacing, notes)

    def _generated(self, name: str, given: float | None, notes: Notes) -> Spots:
        wanted, most = (_SITES, limits.SITES) if name == "site" else (_POINTS, limits.POINTS)
        on_walls = name == "site" and self._settings.mounting == "walls"
        area, metres = self.floor.walkable, self._frame.metres
        usual = area.length / wanted if on_walls else (area.area / wanted) ** 0.5
        step = given or spacing.round_spacing(max(usual, 0.5) / metres)
        generate = spacing.along_walls if on_walls else spacing.over_area
        positions = generate(self.floor, step * metres, most, f"{name}s")
        if not len(positions):
            raise InputError(
                f"no {name} falls on the floor at a spacing of {step:g} {self._frame.unit}",
                place=f"scenario.floor.{name}_spacing",
                remedy="Use a smaller spacing",
            )
        notes.tell(
            f"{len(positions):,} {name}s are generated every {step:g} {self._frame.unit} "
            + ("along the walls." if on_walls else "over the walkable area.")
        )
        return Spots(numbered(name[0], len(positions)), with_heights(positions), file=self._path)

    def _from_features(
        self, role: str, chosen: Sequence[Feature], columns: Sequence[Column], notes: Notes
    ) -> Spots:
        """A point stays where it is. Another shape stands for the walkable place nearest to its
        middle, such as a shop's front."""
        if any(feature.marker for feature in chosen):
            chosen = [feature for feature in chosen if feature.marker]
        found = [(f, spot) for f in chosen for spot in parts(f.shape, 0) or [f.shape]]
        if not found:
            raise InputError(
                f"no feature of {self._path.name} is selected",
                place=f"scenario.floor.{role}",
                remedy="Select some, or remove the key",
            )
        features, shapes = zip(*found, strict=True)
        positions = with_heights(shapely.get_coordinates(shapely.point_on_surface(shapes)))
        spread = shapely.get_dimensions(shapes) > 0
        if spread.any() and not (area := self.floor.clear_of_walls(4 * ON_WALL)).is_empty:
            positions[spread] = onto(area, positions[spread])[0]
        problems = Problems()
        single = [feature for feature, wide in zip(features, spread, strict=True) if not wide]
        positions[~spread, 2] = numbers(single, _HEIGHT, self._path, problems) * self._frame.metres
        values = {
            column.name: numbers(features, column, self._path, problems)
            for column in columns
            if column.type != "text"
        }
        problems.raise_if_any()
        notes.tell(f"{len(features):,} {role} are taken from the features of {self._path.name}.")
        regions = tuple(feature.text("region", "zone") for feature in features)
        spots = Spots(_ids(features), positions, values, regions, self._path)
        return spots if all(spots.ids) else spots.numbered(role[0])

    def with_regions(self, spots: Spots) -> Spots:
        """A point without a region gets that of the smallest region polygon around it."""
        regions = np.array(spots.region or ("",) * len(spots), dtype=object)
        zones = [(f.shape.area, _region(f), f.shape) for f in self._chosen.get("regions", [])]
        for _, name, shape in sorted(zones, key=lambda zone: zone[:2]):
            regions[(regions == "") & shapely.intersects_xy(shape, spots.coordinates[:, :2])] = name
        return replace(spots, region=tuple(regions))


def _region(feature: Feature) -> str:
    return feature.text("region", "zone", "name", "id", "layer")


def _ids(features: Sequence[Feature]) -> tuple[str, ...]:
    """From the first property that tells all apart, names before serial numbers; else blank."""
    serial = all(feature.text("id").isdecimal() for feature in features)
    for name in ("name", "id") if serial else ("id", "name"):
        ids = tuple(feature.text(name) for feature in features)
        if all(ids) and len(set(ids)) == len(ids):
            return ids
    return ("",) * len(features)
