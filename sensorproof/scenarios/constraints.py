"""The limits that every kind of scenario can put on a design."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InfeasibleError, listing
from sensorproof.scenarios.sites import Candidates, Placement, Sites

_MOST_CLOSE_PAIRS = 20_000_000


def close_sites(sites: Sites, metres: float) -> Any:
    """A CSR array, sites by sites, that is true for two less than so many `metres` apart."""
    from scipy import sparse
    from scipy.spatial import KDTree

    pairs = np.zeros((0, 2), np.int64)
    if metres:
        tree, reach = KDTree(sites.coordinates), metres * (1 - 1e-9)
        limits.refuse_above(
            tree.count_neighbors(tree, reach),
            _MOST_CLOSE_PAIRS,
            "pairs of sites within min_separation",
            "Use fewer sites, or check the separation's unit",
        )
        pairs = tree.query_pairs(reach, output_type="ndarray")
    ends = np.concatenate([pairs, pairs[:, ::-1]]).T
    return sparse.csr_array((np.ones(ends.shape[1], np.bool_), tuple(ends)), (len(sites),) * 2)


@dataclass(frozen=True)
class Constraints:
    """The limits on a design. Sites are given by their rows in `Sites`."""

    max_sensors: int | None = None
    budget: float | None = None
    required: tuple[int, ...] = ()
    """Rows of the sites that must hold a sensor."""
    forbidden: tuple[int, ...] = ()
    min_sensors: int = 0
    given: tuple[int, ...] = ()
    """Rows that a design given by coordinates brought with it. They are `forbidden` as well, so
    that no method chooses them, but a design that holds one breaks no limit."""
    separation: float = 0.0
    """The least distance between two sensors, in the user's unit. `Scenario` checks it."""

    @property
    def spending_limit(self) -> float:
        """The budget, with room for rounding in a sum of costs. Solvers and the check share it."""
        return np.inf if self.budget is None else self.budget * (1 + 1e-9)

    def most_sensors(self, costs: Floats) -> int:
        """No design of sensors with these costs has more."""
        affordable = int(np.count_nonzero(np.sort(costs).cumsum() <= self.spending_limit))
        return affordable if self.max_sensors is None else min(affordable, self.max_sensors)

    def violations(self, placement: Placement, sites: Sites, candidates: Candidates) -> list[str]:
        """A sentence for each limit that a placement breaks."""
        chosen = list(placement)
        used = candidates.site[chosen]
        cost = float(candidates.cost[chosen].sum())
        found = []
        if self.max_sensors is not None and len(chosen) > self.max_sensors:
            found.append(f"it has {len(chosen)} sensors, and {self.max_sensors} are allowed")
        if len(chosen) < self.min_sensors:
            found.append(f"it has {len(chosen)} sensors, and {self.min_sensors} are asked for")
        if cost > self.spending_limit:
            found.append(f"it costs {cost:g}, and the budget is {self.budget:g}")
        for rows, fault in (
            (np.flatnonzero(np.bincount(used) > 1), "it has more than one sensor at"),
            (sorted(set(self.required).difference(used.tolist())), "it leaves out required"),
            (sorted({*self.forbidden} & {*used.tolist()} - {*self.given}), "it uses forbidden"),
        ):
            if len(rows):
                found.append(f"{fault} site {listing(sites.ids[row] for row in rows)}")
        return found

    def check_feasible(self, sites: Sites, candidates: Candidates) -> None:
        """Raise `InfeasibleError` where these limits alone rule out every design."""
        cheapest = np.full(len(sites), np.inf)
        np.minimum.at(cheapest, candidates.site, candidates.cost)
        required = list(self.required)
        others = np.sort(np.delete(cheapest, [*required, *self.forbidden]))
        if self.max_sensors is not None and len(required) > self.max_sensors:
            raise InfeasibleError(
                f"{len(required)} sites are required, but the limit on sensors is "
                f"{self.max_sensors}. Allow {len(required)}, or require fewer sites."
            )
        if self.min_sensors > len(required) + len(others):
            raise InfeasibleError(
                f"{self.min_sensors} sensors are asked for, but only "
                f"{len(required) + len(others)} sites may hold one. Ask for fewer, or add sites."
            )
        # A budget that buys nothing is impossible, though the empty design would fit it.
        count = max(self.min_sensors, len(required), 1)
        least = float(cheapest[required].sum() + others[: count - len(required)].sum())
        if least > self.spending_limit:
            what = "the cheapest sensor" if count == 1 else f"the {count} sensors that are needed"
            if count == len(required):
                what = f"required site {listing(sites.ids[row] for row in required)}"
            raise InfeasibleError(
                f"The budget of {self.budget:g} does not pay for {what}. "
                f"Raise it to at least {least:g}."
            )
