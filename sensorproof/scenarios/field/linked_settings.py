"""The keys of the kinds that can take the user's own links."""

from collections.abc import Sequence

import numpy as np

from sensorproof.core.errors import InputError, Notes, Problems
from sensorproof.formats.pairs import read_pairs
from sensorproof.scenarios.field.layout import Layout
from sensorproof.scenarios.field.links import LINK_COLUMNS, LinkSource, OwnLinks, own_links
from sensorproof.scenarios.field.listed import in_one_frame, only_ids, read_listed
from sensorproof.scenarios.field.points import Points
from sensorproof.scenarios.field.settings import FieldSettings
from sensorproof.scenarios.field.spots import POINT_COLUMNS, SITE_COLUMNS, PlaceTable
from sensorproof.scenarios.sites import Sites


class LinkedFieldSettings(FieldSettings):
    """A kind's `build` calls `linked_layout`."""

    links: LinkSource | None = None
    """Your own table or matrix of which site covers which point, or at what `distance`, `signal`
    or `probability`. Sites and points then need only ids, and their tables are optional."""

    def linked_layout(
        self, notes: Notes, types: Sequence[str] = ()
    ) -> tuple[Layout, OwnLinks | None]:
        """The field and any links. `types` are the names that a column `type` may hold."""
        if self.links is None:
            return self.layout(notes), None
        problems, tables = Problems(), {}
        for key, columns in (
            ("sites", (*SITE_COLUMNS, *self.site_columns)),
            ("points", (*POINT_COLUMNS, *self.point_columns)),
        ):
            if (source := getattr(self, key)) is not None:
                with problems.collect():
                    tables[key] = read_listed(source, columns, self.unit, self.coordinates, notes)
        problems.raise_if_any()
        drawn = self.layout(notes) if self.floor or self.grid or self.built_in(Notes()) else None
        ids = {"sites": drawn.sites.ids, "points": drawn.points.ids} if drawn else {}
        ids |= {key: table.ids for key, table in tables.items()}
        pairs = read_pairs(self.links, LINK_COLUMNS, ids.get("sites"), ids.get("points"), notes)
        for key in {"sites", "points"}.difference(ids):
            tables[key] = only_ids(pairs.sides[key[:-1]].ids)
        layout = drawn or self._listed_layout(tables, notes)
        if layout.floor:
            notes.tell("The links alone decide what a sensor reaches; walls take nothing off.")
        return layout, own_links(pairs, self.links, layout, types, notes)

    def _listed_layout(self, tables: dict[str, PlaceTable], notes: Notes) -> Layout:
        tables, frame = in_one_frame(tables, self.unit, self.coordinates, notes)
        sites, points = tables["sites"], tables["points"]
        if mapped := sites.coordinates.size and points.coordinates.size:
            site_rows, point_rows = self._positions(sites, points, frame, notes)
        else:
            site_rows, point_rows = sites.coordinates[:, :2], np.zeros((len(points), 0))
        notes.tell(
            f"{len(sites):,} sites and {len(points):,} points"
            + ("." if mapped else ". Without coordinates for both, there are no maps.")
        )
        if not points.value("demand", 1.0).any():
            raise InputError(
                "every point has a demand of 0",
                file=points.file,
                remedy="Give at least one a positive demand, or remove the column",
            )
        p_fail = self.failure_probabilities(sites.value("p_fail"), site_rows, frame)
        own = Sites(sites.ids, site_rows, sites.value("cost", 1.0), p_fail)
        regions = points.region or ("",) * len(points)
        return Layout(
            own,
            Points(points.ids, point_rows, points.value("demand", 1.0), regions),
            None,
            frame,
            self.constraints(own),
            {column.name: sites.value(column.name) for column in self.site_columns},
            {column.name: points.value(column.name) for column in self.point_columns},
        )
