"""Where sensors may go, and what may go there."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Problem, suggestion
from sensorproof.core.ids import id_order as id_order

Placement = tuple[int, ...]
"""Indices into a scenario's candidates, ascending."""


def as_placement(indices: Iterable[int | np.integer]) -> Placement:
    return tuple(sorted(map(int, indices)))


def require_coordinates(
    coordinates: Floats, what: str, place: str | None = None, tables: str = "sites"
) -> None:
    """Refuse `what` needs geometry, where the `tables` have only ids."""
    if not coordinates.shape[1]:
        raise InputError(
            f"{what} needs coordinates, and the {tables} have only ids",
            place=place,
            remedy=f"Give the {tables} columns x and y, or do without it",
        )


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


@dataclass(frozen=True, eq=False)
class Sites:
    """The places that may hold a sensor. Coordinates are in metres, a row for each site."""

    ids: tuple[str, ...]
    coordinates: Floats
    """Metres, shape (sites, 1, 2 or 3); with no columns where sites have only ids."""
    cost: Floats
    p_fail: Floats
    """The chance that a sensor there is down."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each id's row."""
        return {site: row for row, site in enumerate(self.ids)}

    @property
    def located(self) -> bool:
        """Whether the sites have coordinates."""
        return bool(self.coordinates.shape[1])

    def find(self, ids: Iterable[str], place: str | None = None) -> list[int]:
        """Rows of the named sites. `place` is the key that named them, for the error."""
        names = list(ids)
        if unknown := [name for name in names if name not in self.index][:10]:
            raise InputError(
                Problem(f"there is no site '{name}'", None, place, suggestion(name, self.ids))
                for name in unknown
            )
        return [self.index[name] for name in names]

    def take(self, rows: Sequence[int] | Ints) -> "Sites":
        """Only the sites in some `rows`."""
        chosen = np.asarray(rows, dtype=np.int64)
        ids = tuple(self.ids[row] for row in chosen)
        return Sites(ids, self.coordinates[chosen], self.cost[chosen], self.p_fail[chosen])


@dataclass(frozen=True)
class Sensor:
    """One sensor of a design, as the user names it. `radius` is in the user's unit."""

    site: str
    type: str | None = None
    radius: float | None = None
    heading: float | None = None
    """Degrees clockwise from north, which is +y."""
    tilt: float | None = None
    """Degrees below the horizontal."""


@dataclass(frozen=True)
class GivenSensor:
    """As the user wrote it. Its `site` is empty where there is no id."""

    sensor: Sensor
    at: tuple[float, ...] = ()
    """Along the scenario's axes, in the user's units; the height may be missing."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every sensor that could be bought: one per site, or one per site and type or radius.

    Ordered by site. A design takes at most one candidate from a site.
    """

    sensors: tuple[Sensor, ...]
    site: Ints
    cost: Floats

    def __len__(self) -> int:
        return len(self.sensors)

    @classmethod
    def one_per_site(cls, sites: Sites) -> "Candidates":
        """For a kind with one sort of sensor."""
        return cls(tuple(map(Sensor, sites.ids)), np.arange(len(sites)), sites.cost)
