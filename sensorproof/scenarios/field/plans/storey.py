"""Makes the sites and the points of a plan: from its features, or generated on its floor."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes, Problems
from sensorproof.formats.plans.features import Feature, numbers
from sensorproof.formats.tables import Column
from sensorproof.scenarios.field.floor import ON_WALL, Floor, onto, parts
from sensorproof.scenarios.field.plans import spacing
from sensorproof.scenarios.field.plans.edits import allowed_sites, with_demand
from sensorproof.scenarios.field.plans.roles import Roles
from sensorproof.scenarios.field.plans.settings import FloorSettings
from sensorproof.scenarios.field.spots import PlaceTable, with_heights
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import numbered

_SITES, _POINTS = 250, 500
"""About as many as are generated where no spacing is given."""
_HEIGHT = Column("z", synonyms=("height",))


class Storey:
    def __init__(
        self, settings: FloorSettings, roles: Roles, floor: Floor, frame: Frame, doubts: Notes
    ) -> None:
        """`roles` are in metres. What `doubts` warns of stays with the floor."""
        self._settings, self._frame, self._path = settings, frame, settings.path
        self._chosen, self._floor, self._doubts = roles.chosen, floor, doubts
        self._spots = [f for f in roles.features if f.has(0) and not f.marker]

    @property
    def floor(self) -> Floor:
        reading = self._floor.reading
        doubts = tuple(self._doubts.warnings)
        return replace(self._floor, reading=reading and replace(reading, doubts=doubts))

    def sites(self, columns: Sequence[Column], points: PlaceTable, notes: Notes) -> PlaceTable:
        if "sites" in self._chosen:
            return self._from_features("sites", self._chosen["sites"], columns, notes)
        return self._generated("site", self._settings.site_spacing, notes, points)

    def points(self, columns: Sequence[Column], notes: Notes) -> PlaceTable:
        marked = [feature for feature in self._spots if feature.role in (None, "points")]
        selected = "points" in self._chosen
        if selected or (marked and self._settings.point_spacing is None):
            points = self._from_features(
                "points", self._chosen.get("points", marked), columns, notes
            )
            area = self._floor.walkable.area
            if len(points) < (4 if selected else 30) and area > 50 * len(points):
                self._doubts.warn(
                    f"Only {len(points)} of the plan's points stand{'s' * (len(points) == 1)} for "
                    f"{area:,.0f} m² of floor. To watch all of it, set scenario.floor.point_spacing"
                    + " in place of points" * selected
                    + "."
                )
                notes.warn(self._doubts.warnings[-1])
            return points
        if marks := sum(feature.role == "annotation" for feature in self._spots):
            notes.tell(
                f"{marks:,} point features look like drafting marks or labels, and are left out. "
                "To watch them, select them with scenario.floor.points."
            )
        return self._generated("point", self._settings.point_spacing, notes)

    def edited(
        self, sites: PlaceTable, points: PlaceTable, notes: Notes
    ) -> tuple[PlaceTable, PlaceTable]:
        """With the plan's regions, and the study's areas."""
        points = with_demand(self._with_regions(points), self._settings, self._frame, notes)
        return allowed_sites(sites, self._settings, self._frame, notes), points

    def _generated(
        self, name: str, given: float | None, notes: Notes, points: PlaceTable | None = None
    ) -> PlaceTable:
        wanted, most = (_SITES, limits.SITES) if name == "site" else (_POINTS, limits.POINTS)
        on_walls = name == "site" and self._settings.mounting == "walls"
        area, metres = self._floor.walkable, self._frame.metres
        usual = area.length / wanted if on_walls else (area.area / wanted) ** 0.5
        step = given or spacing.round_spacing(max(usual, 0.5) / metres)
        generate = spacing.along_walls if on_walls else spacing.over_area
        positions = generate(self._floor, step * metres, most, f"{name}s")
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
        if points is not None and self._has_rooms():
            more = spacing.for_hidden(self._floor, positions, points.coordinates[:, :2], on_walls)
            if len(more):
                notes.tell(f"{len(more):,} more are put where no other has a point in sight.")
                positions = np.concatenate([positions, more])
        return PlaceTable(
            numbered(name[0], len(positions)), with_heights(positions), file=self._path
        )

    def _has_rooms(self) -> bool:
        """A room can be too small to hold a node of the grid."""
        reading = self._floor.reading
        return self._floor.wall_solid is not None or bool(
            reading and (len(reading.doors) or reading.backdrop)
        )

    def _from_features(
        self, role: str, chosen: Sequence[Feature], columns: Sequence[Column], notes: Notes
    ) -> PlaceTable:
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
        if spread.any() and not (area := self._floor.clear_of_walls(4 * ON_WALL)).is_empty:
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
        spots = PlaceTable(_ids(features), positions, values, regions, self._path)
        return spots if all(spots.ids) else spots.numbered(role[0])

    def _with_regions(self, spots: PlaceTable) -> PlaceTable:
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
