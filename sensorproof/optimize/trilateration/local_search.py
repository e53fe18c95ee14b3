"""Good designs: add and drop sensors by their exact marginal worth, and shake the result."""

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.optimize.method import Search
from sensorproof.optimize.trilateration.limits import IN, OPEN, Limits
from sensorproof.optimize.trilateration.links import Indices, RankedLinks
from sensorproof.scenarios.trilateration import Trilateration


@kernel
def _refresh(
    points: Indices,
    changed: Indices,
    start: Ints,
    site: Indices,
    worth: Floats,
    p_fail: Floats,
    chosen: Bools,
    negligible: float,
    working: Floats,
    later: Floats,
    reach: Ints,
    value: Floats,
    link_margin: NDArray[np.float32],
    margin: Floats,
) -> float:
    """Update the points whose `changed` link is within reach. Returns the change in value.

    `working[level, n]` is the chance that n of the first `level` sensors work, and `later[n]` the
    worth of those still to come given that n do. Together they give each link's margin.
    """
    used = working.shape[1]
    change = 0.0
    for entry in range(len(points)):
        point = points[entry]
        if changed[entry] >= reach[point]:
            continue
        first, end, level, short = start[point], start[point], 0, 1.0
        while end < start[point + 1] and short * worth[end] > negligible * worth[first]:
            if chosen[site[end]]:
                down, fewer, short = p_fail[site[end]], 0.0, 0.0
                for n in range(used):
                    working[level + 1, n] = working[level, n] * down + fewer * (1 - down)
                    fewer = working[level, n]
                    short += working[level + 1, n]
                level += 1
            end += 1
        for link in range(end, reach[point]):
            margin[site[link]] -= link_margin[link]
            link_margin[link] = 0.0
        reach[point] = end

        for n in range(used):
            later[n] = 0.0
        displaced = 0.0
        for link in range(end - 1, first - 1, -1):
            here = site[link]
            down = p_fail[here]
            if chosen[here]:
                level -= 1
                short, displaced = 0.0, 0.0
                for n in range(used):
                    short += working[level, n]
                    displaced += working[level, n] * (later[n] - later[n + 1])
            former = float(link_margin[link])
            link_margin[link] = (1 - down) * (worth[link] * short - displaced)
            margin[here] += np.float64(link_margin[link]) - former
            if chosen[here]:
                displaced = 0.0
                for n in range(used):
                    later[n] = down * later[n] + (1 - down) * (worth[link] + later[n + 1])
                for n in range(used):
                    displaced += working[level, n] * (later[n] - later[n + 1])
        change += later[0] - value[point]
        value[point] = later[0]
    return change


class FlipSearch:
    """A design that changes one sensor at a time, with every site's margin kept up to date.

    A margin is the worth that a site would add, or, if it is chosen, the worth it would take away.
    A point ignores links that add less than the share `negligible` of its best one.
    """

    def __init__(
        self,
        scenario: Trilateration,
        links: RankedLinks,
        limits: Limits,
        search: Search,
        negligible: float,
    ) -> None:
        self._links, self._limits, self._search = links, limits, search
        self._free = limits.decisions == OPEN
        self._flipped: list[int] = []
        self.chosen = limits.decisions == IN
        self.reach = links.start[1:].copy()
        self.link_margin = np.zeros(len(links), np.float32)
        self.margin = np.zeros(links.sites)
        used = min(scenario.sensors_used, links.longest + 1)
        working = np.zeros((links.longest + 1, used))
        working[0, 0] = 1.0
        self._state = (
            *(links.start, links.site, links.worth, np.array(scenario.sites.p_fail, np.float64)),
            *(self.chosen, negligible, working, np.zeros(used + 1), self.reach),
            *(np.zeros(links.points), self.link_margin, self.margin),
        )
        self._count, self._spent = int(self.chosen.sum()), float(limits.cost @ self.chosen)
        everyone = np.arange(links.points, dtype=np.int32)
        self._value = self._update(everyone, np.zeros_like(everyone))
        # Margins are summed in single precision, so smaller gains are noise.
        self._noise = 1e-7 * float(self.margin.max())
        self._per_cost = 1 / np.maximum(limits.cost, 1e-9 * limits.cost.max() or 1)

    @property
    def profit(self) -> float:
        return self._value - self._spent

    def _update(self, points: Indices, links: Indices) -> float:
        return _refresh(points, links, *self._state)

    def flip(self, site: int) -> None:
        step = -1 if self.chosen[site] else 1
        self.chosen[site] = step > 0
        self._count += step
        self._spent = float(self._limits.cost @ self.chosen)
        self._value += self._update(*self._links.to_site(site))
        self._flipped.append(site)

    def move_to(self, chosen: Bools) -> None:
        self._flipped = []
        # Adding first keeps each point's reach short, and so the updates cheap.
        for sites in (chosen & ~self.chosen, self.chosen & ~chosen):
            for site in np.flatnonzero(sites):
                if not self._search.expired:
                    self.flip(int(site))

    def descend(self, frozen: int | None = None, *, per_cost: bool = True) -> None:
        """Drop sensors until the design fits, then add and drop while that gains.

        Where `per_cost`, a budget makes sites rank by gain for their cost.
        """
        limits, free = self._limits, self._free.copy()
        if frozen is not None:
            free[frozen] = False
        rate = self._per_cost if per_cost and limits.budget < np.inf else 1.0
        while not self._search.expired:
            gain = self.margin - limits.cost
            weakest = int(np.where(self.chosen & free, gain * rate, np.inf).argmin())
            over = self._count > limits.count or self._spent > limits.budget
            if self.chosen[weakest] and free[weakest] and (over or gain[weakest] < -self._noise):
                self.flip(weakest)
                free[weakest] = False  # or rounding could send it in and out for ever
                continue
            if over or self._count == limits.count:
                return
            wanted = (free > self.chosen) & (gain > self._noise)
            if limits.budget < np.inf:
                wanted &= limits.cost <= limits.budget - self._spent
            strongest = int((gain * rate * wanted).argmax())
            if not wanted[strongest]:
                return
            self.flip(strongest)

    def anneal(self, kicks: int, seconds: float, temperature: float) -> None:
        """Force a site in or out and descend, again and again. Ends on the best design seen.

        At first it accepts losses of about the share `temperature` of a sensor's average margin.
        """
        random, search = self._search.random, self._search
        free = np.flatnonzero(self._free)
        best, best_profit = self.chosen.copy(), self.profit
        start_temperature = temperature * float(self.margin @ self.chosen) / max(self._count, 1)
        began = search.elapsed
        for kick in range(kicks):
            progress = max(kick / kicks, (search.elapsed - began) / max(seconds, 1e-9))
            if progress >= 1 or search.expired:
                break
            before, self._flipped = self.profit, []
            site = self._draw_site(free)
            self.flip(site)
            self.descend(site, per_cost=random.random() < 0.7)
            fits = self._count <= self._limits.count and self._spent <= self._limits.budget
            if (
                not fits
                or self.profit < before - start_temperature * (1 - progress) * random.exponential()
            ):
                for site in self._flipped[::-1]:
                    self.flip(site)
            elif self.profit > best_profit + self._noise:
                best, best_profit = self.chosen.copy(), self.profit
        self.move_to(best)

    def _draw_site(self, free: Ints) -> int:
        """A sensor to drop, or the most promising of a few sites to add."""
        random = self._search.random
        draws = free[(random.random(8) * len(free)).astype(np.int64)]
        if random.random() < 0.5 and (taken := np.flatnonzero(self.chosen & self._free)).size:
            return int(taken[random.integers(len(taken))])
        draws = draws[: random.integers(1, 9)]
        gain = self.margin[draws] - self._limits.cost[draws]
        return int(draws[np.where(self.chosen[draws], -np.inf, gain).argmax()])
