"""The user's own links between sites and points, in place of those that geometry would give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import METRES
from sensorproof.formats.pairs import Pairs, PairSource
from sensorproof.formats.tables import Column
from sensorproof.scenarios.field.layout import Layout
from sensorproof.scenarios.field.scenario import FieldScenario
from sensorproof.scenarios.tolerance import meets

Measure = Literal["covers", "distance", "signal", "probability"]

LINK_COLUMNS = (
    Column("site", "text", ("site id", "sensor", "sensor id", "facility", "origin", "from")),
    Column("point", "text", ("point id", "target", "client", "entity", "destination", "to")),
    Column("type", "text", ("sensor type",), required=False),
    Column("distance", synonyms=("dist", "length"), required=False, blank_ok=True),
    Column("signal", synonyms=("strength", "rssi", "level"), required=False, blank_ok=True),
    Column("probability", "probability", ("prob", "p", "chance"), required=False, blank_ok=True),
    Column("covers", synonyms=("covered", "visible"), required=False, blank_ok=True),
)
_MEANINGS = {
    "covers": "Each means that the site covers the point.",
    "distance": "Each gives a distance.",
    "signal": "Each gives a signal.",
    "probability": "Each gives a probability.",
}


class LinkSource(PairSource):
    """Which site covers which point. A table has `site`, `point`, and optionally one of
    `distance`, `signal` and `probability`. A pair that is not listed has no link."""

    values: Measure | None = None
    """What a matrix holds, unless it is all 0 and 1; or the column to use, of several."""
    threshold: float | None = Field(None, ge=-1e30)
    """Makes each link yes or no: it covers if its distance is at most this, or its signal or
    probability at least this."""


@dataclass(frozen=True, eq=False)
class OwnLinks:
    """An item for each link, ordered by site and then by point."""

    measure: Measure
    site: Ints
    point: Ints
    values: Floats
    """Metres, a signal or a probability; 1 for `covers`."""
    type: Ints | None = None
    """The row of the one type of sensor that has the link, where types differ."""

    def __len__(self) -> int:
        return len(self.values)

    def at_points(self, site: int, points: int, sensor_type: int = 0) -> Floats:
        """The values of the links from one `site` and `sensor_type`, by row, at so many `points`.
        They are infinite where there is no link."""
        own = np.arange(*np.searchsorted(self.site, np.array([site, site + 1], self.site.dtype)))
        own = own if self.type is None else own[self.type[own] == sensor_type]
        values = np.full(points, np.inf)
        values[self.point[own]] = self.values[own]
        return values

    def as_array(self, values: Floats, scenario: FieldScenario) -> Any:
        """A CSR array, the `scenario`'s points by its sites, with one of `values` for each link."""
        shape = len(scenario.points), len(scenario.sites)
        return sparse.csr_array((values, (self.point, self.site)), shape=shape)


def own_links(
    pairs: Pairs, source: LinkSource, layout: Layout, types: Sequence[str], notes: Notes
) -> OwnLinks:
    sites = pairs.rows_in("site", layout.sites.ids, "scenario.sites")
    points = pairs.rows_in("point", layout.points.ids, "scenario.points")
    kinds = None
    if "type" in pairs.sides and types:
        kinds = pairs.rows_in("type", types, "scenario.types")
    elif "type" in pairs.sides and len(pairs.sides["type"].ids) > 1:
        raise InputError(
            "the links are for several types of sensor, but the scenario offers none",
            file=pairs.file,
            remedy="List them in a coverage study's `types`, or keep the links of one",
        )
    measure, values = _measured(pairs, source, layout.frame.unit, notes)
    if source.threshold is not None:
        near = meets(np.array(source.threshold), values) & np.isfinite(values)
        values = (near if measure == "distance" else values >= source.threshold).astype(np.float64)
        measure = "covers"
    if measure == "distance":
        values = values * layout.frame.metres
    kept = np.flatnonzero(np.isfinite(values) if measure == "distance" else values > 0)
    if not len(kept):
        remedy = "Check the values and any threshold"
        raise InputError("no site has a link to any point", file=pairs.file, remedy=remedy)
    kept = kept[np.argsort(sites[kept] * len(layout.points) + points[kept], kind="stable")]
    links = OwnLinks(
        measure,
        sites[kept].astype(np.int32),
        points[kept].astype(np.int32),
        values[kept],
        None if kinds is None else kinds[kept],
    )
    notes.tell(f"{len(links):,} links. {_MEANINGS[measure]}")
    if len(alone := np.flatnonzero(np.bincount(links.point, minlength=len(layout.points)) == 0)):
        names = listing((layout.points.ids[row] for row in alone), 5)
        notes.warn(f"{len(alone):,} of {len(layout.points):,} points have no link: {names}.")
    return links


def _measured(pairs: Pairs, source: LinkSource, unit: str, notes: Notes) -> tuple[Any, Floats]:
    """What the links' numbers are, and those numbers. NaN stands for no link."""
    name, measure = _column(pairs, source)
    if name is None:
        if pairs.unused and not source.values:
            notes.warn(
                f"Every row of {source.label} counts as 'covers'. If {listing(pairs.unused, 3)} "
                f'holds distances, signals or probabilities, say so: columns = {{ distance = "'
                f'{pairs.unused[0]}" }}.'
            )
        return measure, np.ones(len(pairs))
    values = pairs.numbers[name]
    if measure == "covers":
        remedy = 'Say what the numbers are: values = "distance", "signal" or "probability"'
        pairs.refuse(name, ~np.isin(np.nan_to_num(values), (0, 1)), "is neither 0 nor 1", remedy)
    elif measure == "probability":
        pairs.refuse(name, (values < 0) | (values > 1), "is no probability", "Write 0 to 1")
    elif measure == "distance":
        pairs.refuse(name, values < 0, "is no distance", "Leave out the pairs without a link")
        if (stated := pairs.units.get(name)) in METRES and stated != unit:
            raise InputError(
                f"the distances are in {stated}, but the study is in {unit}",
                file=pairs.file,
                remedy=f'Set scenario.unit = "{stated}", or convert the column',
            )
    elif source.threshold is None:
        remedy = "Signals add up. For decibels, give the weakest that covers, as threshold = -70"
        pairs.refuse(name, values < 0, "is a negative signal", remedy)
    return measure, values


def _column(pairs: Pairs, source: LinkSource) -> tuple[str | None, str]:
    """The numbers to use, if any, and what they measure."""
    if "value" in pairs.numbers:
        name: str | None = "value"
    elif source.values:
        name = source.values if source.values in pairs.numbers else None
        if name is None and source.values != "covers":
            raise InputError(
                f"there is no column '{source.values}'",
                file=pairs.file,
                remedy=f'Name it: columns = {{ {source.values} = "HEADING" }}',
            )
    elif len(pairs.numbers) > 1:
        raise InputError(
            f"the links give {listing(pairs.numbers)}",
            file=pairs.file,
            remedy=f'Choose one: {{ path = "...", values = "{next(iter(pairs.numbers))}" }}',
        )
    else:
        name = next(iter(pairs.numbers), None)
    measure = source.values or (name if name not in (None, "value") else None) or "covers"
    if measure == "covers" and source.threshold is not None:
        raise InputError(
            "a threshold needs distances, signals or probabilities",
            place="scenario.links.threshold",
            remedy='Give such a column; for a matrix, say what it holds with values = "distance"',
        )
    return name, measure
