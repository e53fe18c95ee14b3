"""The keys of `[scenario]` that describe a field, and the layout that they amount to."""

import math
from dataclasses import replace
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.settings import Settings, as_list
from sensorproof.core.units import LengthUnit
from sensorproof.formats.tables import Column, TableSource
from sensorproof.scenarios.field.degrees import Coordinates, Positions, choose_frame
from sensorproof.scenarios.field.floor import Floor
from sensorproof.scenarios.field.heights import with_height_doubts
from sensorproof.scenarios.field.layout import Layout, grid_layout
from sensorproof.scenarios.field.plans.settings import FloorOrPath
from sensorproof.scenarios.field.points import Points
from sensorproof.scenarios.field.spots import (
    POINT_COLUMNS,
    SITE_COLUMNS,
    PlaceTable,
    read_spots,
    with_heights,
)
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.settings import ScenarioSettings
from sensorproof.scenarios.sites import Sites


class Grid(Settings):
    """Sites and points at the same nodes. `[4, 3]` alone stands for `{ shape = [4, 3] }`."""

    shape: tuple[Annotated[int, Field(ge=1)], ...] = Field(min_length=2, max_length=3)
    """Nodes along x, y and, for a 3-D grid, z."""
    spacing: Annotated[
        tuple[Annotated[float, Field(gt=0, le=1e6)], ...],
        BeforeValidator(as_list, json_schema_input_type=float | list[float]),
    ] = (1.0,)
    """Between neighbouring nodes: one length, or one for each axis."""

    @model_validator(mode="after")
    def _one_spacing_an_axis(self) -> Self:
        if len(self.spacing) not in (1, len(self.shape)):
            raise ValueError(f"give one spacing, or {len(self.shape)}: one for each axis")
        return self


def _from_shape(value: Any) -> Any:
    return {"shape": value} if isinstance(value, list | tuple) else value


GridOrShape = Annotated[Grid, BeforeValidator(_from_shape, json_schema_input_type=list[int] | Grid)]


class _Read(NamedTuple):
    """In metres."""

    sites: PlaceTable
    points: PlaceTable
    floor: Floor | None
    frame: Frame


class FieldSettings(ScenarioSettings):
    """A kind's `build` calls `layout`. Tables take the place of what a grid, a floor or a built-in
    case would give."""

    site_columns: ClassVar[tuple[Column, ...]] = ()
    """The kind's own optional number columns, returned in `Layout.site_values`."""
    point_columns: ClassVar[tuple[Column, ...]] = ()
    """Likewise in `Layout.point_values`."""

    sites: TableSource | None = None
    """Where sensors may go: `id`, `x`, `y`, and optionally `z`, `cost` and `p_fail`."""
    points: TableSource | None = None
    """What is to be watched: `id`, `x`, `y`, and optionally `z`, `demand` and `region`."""
    floor: FloorOrPath | None = None
    """A floor plan in GeoJSON or DXF: a path, or a table with `path`."""
    grid: GridOrShape | None = None
    """Sites and points on a regular grid."""
    unit: LengthUnit = "m"
    """Of coordinates, and of every length in the study."""
    coordinates: Coordinates | None = None
    """Whether x and y are longitude and latitude, or lengths. Needed only where it is unclear."""
    site_height: float | None = None
    """The z of sites that have none."""
    point_height: float | None = None
    """The z of points that have none."""

    def built_in(self, notes: Notes) -> Layout | None:
        """Override to supply the built-in case that the settings name, if they name one.

        The study's `p_fail`, `max_sensors` and `budget` replace the case's where they are given.
        """
        return None

    def layout(self, notes: Notes) -> Layout:
        case = self.built_in(notes)
        read = self._read(case, notes)
        site_spots, point_spots = read.sites.by_id(), read.points.by_id()
        _check_size(site_spots, point_spots)
        site_rows, point_rows = self._positions(site_spots, point_spots, read.frame, notes)
        p_fail = self.failure_probabilities(site_spots.value("p_fail"), site_rows, read.frame)
        sites = Sites(site_spots.ids, site_rows, site_spots.value("cost", 1.0), p_fail)
        regions = point_spots.region or ("",) * len(point_spots)
        points = Points(point_spots.ids, point_rows, point_spots.value("demand", 1.0), regions)
        if not points.demand.any():
            raise InputError(
                "every point has a demand of 0",
                file=point_spots.file,
                remedy="Give at least one a positive demand, or remove the column",
            )
        constraints = self.constraints(sites)
        if case:
            unset = [key for key in ("max_sensors", "budget") if getattr(self, key) is None]
            constraints = replace(constraints, **{k: getattr(case.constraints, k) for k in unset})
        layout = Layout(
            sites,
            points,
            read.floor,
            read.frame,
            constraints,
            {column.name: site_spots.value(column.name) for column in self.site_columns},
            {column.name: point_spots.value(column.name) for column in self.point_columns},
        )
        _describe(layout, notes)
        return replace(
            layout,
            floor=read.floor and with_height_doubts(read.floor, site_rows, point_rows, notes),
        )

    def _read(self, case: Layout | None, notes: Notes) -> _Read:
        from sensorproof.scenarios.field.plans.plan import read_plan

        self._check_sources(case)
        columns = {
            "sites": (*SITE_COLUMNS, *self.site_columns),
            "points": (*POINT_COLUMNS, *self.point_columns),
        }
        problems, plan, tables = Problems(), None, {}
        if self.floor:
            with problems.collect():
                plan = read_plan(self.floor, self.unit, self.coordinates, notes)
        degrees = self.coordinates == "degrees" or bool(plan and plan.positions.degrees)
        for key in columns:
            if (source := getattr(self, key)) is not None:
                with problems.collect():
                    tables[key] = read_spots(
                        source, columns[key], self.unit, notes, prefer_degrees=degrees
                    )
        problems.raise_if_any()

        inputs = [
            Positions(t.coordinates[:, :2], t.file, t.degrees or None) for t in tables.values()
        ]
        inputs += [plan.positions] if plan else []
        if case or self.grid:
            inputs.append(Positions(np.zeros((1, 2)), "the case" if case else "the grid", False))
        frame = choose_frame(inputs, self.coordinates, self.unit, notes)
        spots = {key: table.in_metres(frame) for key, table in tables.items()}
        if given := case or self._grid_layout(frame):
            spots = self._spots_of(given, own_p_fail=bool(case) and self.p_fail is None) | spots
        floor = case.floor if case else None
        if plan:
            storey = plan.storey(frame, notes)
            if "points" not in spots:
                spots["points"] = storey.points(columns["points"], notes)
            if "sites" not in spots:
                spots["sites"] = storey.sites(columns["sites"], spots["points"], notes)
            spots["sites"], spots["points"] = storey.edited(spots["sites"], spots["points"], notes)
            floor = storey.floor
        return _Read(spots["sites"], spots["points"], floor, frame)

    def _check_sources(self, case: Layout | None) -> None:
        problems = Problems()
        if case:
            for key, clashes in (
                ("grid", self.grid),
                ("floor", self.floor),
                ("unit", self.unit != case.frame.unit),
            ):
                if clashes:
                    problems.add(
                        f"a built-in case has its own {key}",
                        place=f"scenario.{key}",
                        remedy="Remove this key or the case",
                    )
        elif not self.grid and not self.floor:
            for key in ("sites", "points"):
                if getattr(self, key) is None:
                    problems.add(
                        f"there are no {key}",
                        place=f"scenario.{key}",
                        remedy=f'Write {key} = "{key}.csv", with columns id, x and y; '
                        "or give a floor or a grid",
                    )
        elif self.floor:
            self._check_spacings(problems)
        problems.raise_if_any()

    def _check_spacings(self, problems: Problems) -> None:
        for key, spacing in (("sites", "site_spacing"), ("points", "point_spacing")):
            given = {key: getattr(self, key), "grid": self.grid}
            given[f"floor.{key}"] = getattr(self.floor, key)
            source = next((name for name, value in given.items() if value is not None), None)
            if source and getattr(self.floor, spacing):
                problems.add(
                    f"no {key} are generated, because they come from scenario.{source}",
                    place=f"scenario.floor.{spacing}",
                    remedy="Remove one of the two keys",
                )

    def _grid_layout(self, frame: Frame) -> Layout | None:
        if not self.grid:
            return None
        nodes = min(math.prod(self.grid.shape), 10**18)
        limits.refuse_above(nodes, limits.SITES, "grid nodes", "Make scenario.grid smaller")
        return grid_layout(self.grid.shape, [step * frame.metres for step in self.grid.spacing])

    @staticmethod
    def _spots_of(layout: Layout, *, own_p_fail: bool) -> dict[str, PlaceTable]:
        sites, points = layout.sites, layout.points
        site_values = {"cost": sites.cost, **layout.site_values}
        if own_p_fail:
            site_values["p_fail"] = sites.p_fail
        point_values = {"demand": points.demand, **layout.point_values}
        return {
            "sites": PlaceTable(sites.ids, with_heights(sites.coordinates), site_values),
            "points": PlaceTable(
                points.ids, with_heights(points.coordinates), point_values, points.region
            ),
        }

    def _positions(
        self, sites: PlaceTable, points: PlaceTable, frame: Frame, notes: Notes
    ) -> list[Floats]:
        """3-D as soon as anything has a height; what has none then stands at 0."""
        sides = (("site", sites, self.site_height), ("point", points, self.point_height))
        if all(h is None and np.isnan(spots.coordinates[:, 2]).all() for _, spots, h in sides):
            return [spots.coordinates[:, :2].copy() for _, spots, _ in sides]
        positions = []
        for name, spots, height in sides:
            rows = np.array(spots.coordinates, order="C")
            missing = np.isnan(rows[:, 2])
            rows[missing, 2] = (height or 0.0) * frame.metres
            if missing.any() and height is None:
                notes.warn(
                    f"The field is 3-D, but {missing.sum():,} {name}s have no z: they are put at "
                    f"height 0. Set scenario.{name}_height to choose their height."
                )
            positions.append(rows)
        return positions


def _check_size(sites: PlaceTable, points: PlaceTable) -> None:
    remedy = "Use fewer, or a wider spacing"
    limits.refuse_above(len(sites), limits.SITES, "sites", remedy, sites.file)
    limits.refuse_above(len(points), limits.POINTS, "points", remedy, points.file)
    pairs = len(sites) * len(points)
    limits.refuse_above(pairs, limits.SITE_POINT_PAIRS, "pairs of a site and a point", remedy)


def _describe(layout: Layout, notes: Notes) -> None:
    sites, points, frame = layout.sites, layout.points, layout.frame
    spans = np.ptp(np.concatenate([sites.coordinates, points.coordinates]), axis=0)
    size = " × ".join(f"{float(f'{span / frame.metres:.3g}'):,g}" for span in spans)
    notes.tell(
        f"{len(sites):,} sites and {len(points):,} points in {len(spans)}-D, "
        f"over {size} {frame.unit}."
    )
    if regions := sorted(set(points.region) - {""}):
        notes.tell(f"Regions: {listing(regions)}.")
    site_span, point_span = (np.ptp(s.coordinates[:, :2], axis=0).max() for s in (sites, points))
    smaller, larger = sorted((site_span, point_span))
    if smaller > 0 and (spans[:2].max() > 5 * larger or larger > 100 * smaller):
        notes.warn(
            "The sites and the points cover very different areas. "
            "Check that they share one origin and one unit."
        )
    if (
        layout.floor
        and (outside := np.flatnonzero(~layout.floor.contains(points.coordinates))).size
    ):
        notes.warn(
            f"{len(outside):,} of {len(points):,} points lie off the walkable area "
            f"({listing((points.ids[row] for row in outside), 5)}). They stay where they are, "
            "so walls may hide them."
        )
