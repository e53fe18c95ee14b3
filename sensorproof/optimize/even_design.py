"""A baseline for every kind on a floor: sensors spread evenly over it.

The floor is cut into as many compact parts as there are sensors, by Lloyd's iteration from a
farthest-point start, and each part gets the free site nearest to its middle. Demand, walls, range
and failures play no part, as when one spaces sensors on a plan by eye.
"""

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InfeasibleError, InputError
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import Placement, as_placement, require_coordinates

_ROUNDS = 40
_POINTS_PER_SENSOR = 3
"""With fewer, the points are no picture of the floor, and the sites stand in for it."""


class EvenDesign(Method[FieldScenario]):
    """Sensors spread evenly over the floor, whatever the demand, the walls and the failures."""

    count: int | None = Field(None, ge=0)
    """How many sensors. By default as many as `max_sensors` and the budget allow."""

    def check(self, scenario: FieldScenario) -> None:
        require_coordinates(scenario.points.coordinates, "an even design", None, "sites and points")
        limits = scenario.constraints
        if self.count is None and limits.max_sensors is None and limits.budget is None:
            raise InputError(
                "an even design needs to know how many sensors to place",
                remedy="Give it a count, or give the scenario max_sensors or a budget",
            )

    def solve(self, scenario: FieldScenario, search: Search) -> Solution:
        placement = even_placement(scenario, self.count)
        if self.count is not None and len(placement) != self.count:
            raise InfeasibleError(
                f"An even design cannot have {self.count} sensors: the nearest number that the "
                f"scenario's sites and limits allow is {len(placement)}. Choose that count."
            )
        return Solution(placement, notes=tuple(scenario.shortfalls(placement)))

    def shortfalls(self, scenario: FieldScenario, placement: Placement) -> list[str]:
        return []


def even_placement(scenario: FieldScenario, count: int | None = None) -> Placement:
    """`count` sensors spread evenly, or the nearest number that the scenario's limits allow.

    By default as many as they allow. Where a site offers several sensors, the design takes the
    dearest that the budget pays for, as those reach furthest.
    """
    limits, candidates, allowed = scenario.constraints, scenario.candidates, scenario.allowed
    cheapest = np.full(len(scenario.sites), np.inf)
    np.minimum.at(cheapest, candidates.site[allowed], candidates.cost[allowed])
    required = np.array(limits.required, dtype=np.int64)
    free = np.setdiff1d(np.flatnonzero(np.isfinite(cheapest)), required)
    money = limits.spending_limit - cheapest[required].sum()

    counts = [n - len(required) for n in (count, limits.max_sensors) if n is not None]
    affordable = int((np.sort(cheapest[free]).cumsum() <= money).sum())
    fewest = max(limits.min_sensors - len(required), 0)
    extra = min(max(min(counts, default=affordable), fewest), affordable)
    if count is None and limits.budget is not None and extra:
        # As many as usual prices buy: the most that fit would all stand on the cheapest sites.
        usual = np.median(cheapest[free])
        extra = min(extra, max(int(money // usual), fewest, 1)) if usual else extra

    sites, points = (own.coordinates[:, :2] for own in (scenario.sites, scenario.points))
    floor = np.unique(points, axis=0)
    if len(floor) < _POINTS_PER_SENSOR * (extra + len(required)):
        floor = np.unique(sites[np.isfinite(cheapest)], axis=0)
    middles = _middles(floor, sites[required], extra)
    taken = free[_nearest_sites(middles, sites[free], cheapest[free], money)]
    return _sensors_on(scenario, np.concatenate([required, taken]))


def _middles(floor: Floats, fixed: Floats, count: int) -> Floats:
    """Of `count` parts of the floor, beside the parts that the `fixed` positions serve."""
    from scipy.spatial import KDTree

    gaps = KDTree(fixed if len(fixed) else floor.mean(axis=0, keepdims=True)).query(floor)[0]
    middles = np.empty((count, floor.shape[1]))
    for number in range(count):
        middles[number] = floor[gaps.argmax()]
        distances = np.linalg.norm(floor - middles[number], axis=1)
        gaps = np.minimum(gaps, distances) if number or len(fixed) else distances
    for _ in range(_ROUNDS if count else 0):
        part = KDTree(np.concatenate([middles, fixed])).query(floor)[1]
        sizes, *sums = (np.bincount(part, w, count)[:count] for w in (None, *floor.T))
        middles[sizes > 0] = np.column_stack(sums)[sizes > 0] / sizes[sizes > 0, None]
    return middles


def _nearest_sites(middles: Floats, sites: Floats, cost: Floats, money: float) -> Ints:
    """A site of its own for each middle, leaving enough money for the middles still to come."""
    taken: list[int] = []
    unused, by_price = np.ones(len(sites), dtype=np.bool_), np.argsort(cost, kind="stable")
    for middle in middles:
        cheapest = by_price[unused[by_price]][: len(middles) - len(taken)]
        within_reach = unused & (cost <= money - cost[cheapest[:-1]].sum())
        within_reach[cheapest] = True
        distances = np.where(within_reach, np.linalg.norm(sites - middle, axis=1), np.inf)
        taken.append(site := int(distances.argmin()))
        unused[site], money = False, money - cost[site]
    return np.array(taken, dtype=np.int64)


def _sensors_on(scenario: FieldScenario, rows: Ints) -> Placement:
    """The cheapest sensor on each site; then dearer ones, a step at a time, while money lasts."""
    cost, starts = scenario.candidates.cost, scenario.candidates.site.searchsorted([rows, rows + 1])
    offers = [sorted(range(first, last), key=cost.__getitem__) for first, last in starts.T]
    chosen = [own[0] for own in offers]
    money = scenario.constraints.spending_limit - cost[chosen].sum()
    for step in range(1, max(map(len, offers), default=0)):
        for number, own in enumerate(offers):
            if step < len(own) and (extra := cost[own[step]] - cost[chosen[number]]) <= money:
                chosen[number], money = own[step], money - extra
    return as_placement(chosen)
