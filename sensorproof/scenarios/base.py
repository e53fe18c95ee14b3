"""What every kind of scenario offers to optimizers, the simulator and the report."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InfeasibleError, InputError, listing
from sensorproof.scenarios.constraints import Constraints, close_sites
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import Candidates, Placement, Sensor, Sites, as_placement


@dataclass(frozen=True)
class Goal:
    """What an objective value means."""

    label: str
    unit: str = ""
    maximise: bool = False


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Scenario(ABC):
    """A frozen placement problem.

    Its fields are its whole identity: they are hashed to tell stale results from fresh ones, and
    sent to workers. Keep paths and messages out of them; derive the rest with `cached_property`.
    """

    kind: ClassVar[str]

    sites: Sites
    constraints: Constraints = Constraints()  # noqa: RUF009 - frozen
    frame: Frame = Frame()  # noqa: RUF009 - frozen

    @property
    @abstractmethod
    def goal(self) -> Goal:
        """What the objective measures, and whether more is better."""

    @abstractmethod
    def objective(self, placement: Placement) -> float:
        """The exact value of the goal."""

    @abstractmethod
    def expected(self, placement: Placement) -> dict[str, float]:
        """Exact values by metric name, under independent failures. Omit what has no formula."""

    @abstractmethod
    def drawing(self) -> dict[str, Any]:
        """What the kind's figures need, as JSON data. It is stored with the results."""

    def expected_value(self, placement: Placement, metric: str) -> float | None:
        """One of `expected`. Override where it comes much cheaper alone."""
        return self.expected(placement).get(metric)

    def shortfalls(self, placement: Placement) -> list[str]:
        """How a placement misses the kind's own requirement, such as points left uncovered."""
        return []

    def caveats(self, placement: Placement) -> list[str]:
        """Sentences on why a placement's figures may mislead, for whoever is to choose it."""
        return []

    def details(self, placement: Placement) -> dict[str, Any]:
        """Further facts about a placement, as JSON data, stored with its design."""
        return {}

    def with_given_sites(self, ids: Sequence[str], coordinates: Floats, like: Ints) -> Self | None:
        """With further sites for given designs alone, each priced and failing as the site in the
        row `like` does. None for a kind that can measure at its own sites only."""
        return None

    @property
    def exclusive_types(self) -> tuple[str, ...]:
        """Types of sensor that no design mixes, such as techniques of positioning."""
        return ()

    def of_type(self, name: str) -> Self:
        """The scenario with only one of its `exclusive_types`, for making a design of that."""
        return self

    @cached_property
    def candidates(self) -> Candidates:
        """The sensors that could be installed. A placement is a tuple of indices into them."""
        return Candidates.one_per_site(self.sites)

    @property
    def site_links(self) -> Any:
        """Where the user gave the links: a sparse array with a column for each site, that is
        larger where the site serves the row better. Sites with like columns are neighbours."""
        return None

    def nominal(self, placement: Placement) -> dict[str, float]:
        """Exact values by metric name with every sensor working."""
        return self.without_failures.expected(placement)

    @cached_property
    def without_failures(self) -> Self:
        """The same scenario, in which no sensor ever fails."""
        return replace(self, sites=replace(self.sites, p_fail=np.zeros(len(self.sites))))

    @cached_property
    def allowed(self) -> Ints:
        """The candidates that are not on a forbidden site."""
        return np.flatnonzero(~np.isin(self.candidates.site, self.constraints.forbidden))

    @property
    def allowed_sites(self) -> Ints:
        """The rows of the sites that are not forbidden."""
        return np.unique(self.candidates.site[self.allowed])

    def cost(self, placement: Placement) -> float:
        """What a `placement` costs."""
        return float(self.candidates.cost[list(placement)].sum())

    def site_rows(self, placement: Placement) -> Ints:
        """The row in `sites` of each sensor of a `placement`."""
        return self.candidates.site[list(placement)]

    def violations(self, placement: Placement) -> list[str]:
        """How a placement breaks the count, the budget, the separation, or the required and
        forbidden sites."""
        found = self.constraints.violations(placement, self.sites, self.candidates)
        if self.constraints.separation and (pairs := self.close_pairs(self.site_rows(placement))):
            found.append(f"it has sensors {self.describe_close(pairs)}")
        return found

    @cached_property
    def too_close(self) -> Any:
        """A CSR array, sites by sites, that is true for two which may not both hold a sensor."""
        return close_sites(self.sites, self.constraints.separation * self.frame.metres)

    def close_pairs(self, rows: Ints) -> list[tuple[int, int]]:
        """The pairs among some `rows` of sites that are `too_close`."""
        starts, others, held = self.too_close.indptr, self.too_close.indices, set(rows.tolist())
        return [
            (row, other)
            for row in sorted(held)
            for other in others[starts[row] : starts[row + 1]].tolist()
            if other > row and other in held
        ]

    def describe_close(self, pairs: Sequence[tuple[int, int]]) -> str:
        """Words for some `pairs` of sites that are `too_close`."""
        names = listing((f"{self.sites.ids[a]} with {self.sites.ids[b]}" for a, b in pairs), 3)
        return f"less than {self.constraints.separation:g} {self.frame.unit} apart: {names}"

    def check_feasible(self) -> None:
        """Raise `InfeasibleError` where the limits alone rule out every design."""
        self.constraints.check_feasible(self.sites, self.candidates)
        required = np.array(self.constraints.required, dtype=np.int64)
        if self.constraints.separation and (pairs := self.close_pairs(required)):
            raise InfeasibleError(
                f"Required sites are {self.describe_close(pairs)}. "
                "Lower min_separation, or require fewer sites."
            )

    def sensors(self, placement: Placement) -> tuple[Sensor, ...]:
        """The sensors of a `placement`, with their sites' ids."""
        return tuple(self.candidates.sensors[index] for index in placement)

    def placement(self, sensors: Iterable[Sensor | str]) -> Placement:
        """The candidates that a user's sensors or site ids name."""
        named = [Sensor(sensor) if isinstance(sensor, str) else sensor for sensor in sensors]
        rows = self.sites.find((sensor.site for sensor in named), "sensors")
        if twice := [self.sites.ids[row] for row in np.flatnonzero(np.bincount(rows) > 1)]:
            raise InputError(
                f"site {listing(twice)} is listed twice",
                place="sensors",
                remedy="A site holds one sensor",
            )
        return as_placement(map(self._candidate, named, rows))

    def _candidate(self, sensor: Sensor, row: int) -> int:
        first, last = np.searchsorted(self.candidates.site, [row, row + 1])
        offered = {index: self.candidates.sensors[index] for index in range(first, last)}
        matches = [
            index
            for index, offer in offered.items()
            if (offer.type is None or sensor.type in (None, offer.type))
            and (
                offer.radius is None
                or sensor.radius is None
                or np.isclose(sensor.radius, offer.radius)
            )
        ]
        for key in ("heading", "tilt"):
            angles = {index: getattr(offered[index], key) for index in matches}
            if len({offered[index].type for index in matches}) == 1:
                matches = _aimed(sensor, key, angles)
        if len(matches) != 1:
            key = "type" if any(offer.type for offer in offered.values()) else "radius"
            raise InputError(
                f"the sensor at site '{sensor.site}' needs a {key} that the scenario offers",
                place="sensors",
                remedy=f'Write {{ site = "{sensor.site}", {key} = ... }} with one of '
                + listing(getattr(offer, key) for offer in offered.values()),
            )
        return matches[0]

    def __repr__(self) -> str:
        return f"<{self.kind} scenario with {len(self.sites)} sites>"


def _aimed(sensor: Sensor, key: str, angles: dict[int, float | None]) -> list[int]:
    """The candidates whose heading or tilt, as `key` says, is the sensor's."""
    wanted, choices = getattr(sensor, key), dict.fromkeys(angles.values())
    if None in choices or (wanted is None and len(choices) == 1):
        return list(angles)
    matches = [
        index
        for index, angle in angles.items()
        if wanted is not None and abs((wanted - angle + 180) % 360 - 180) < 0.011
    ]
    if not matches:
        raise InputError(
            f"the sensor at site '{sensor.site}' needs a {key} that its type offers",
            place="sensors",
            remedy=f"Give it one of {listing((f'{angle:g}' for angle in choices), 24)}, "
            f"or add its own to the type's {'headings' if key == 'heading' else key}",
        )
    return matches
