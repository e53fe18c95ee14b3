"""Each point's useful sites, best first: the one view of a scenario that the searches need."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.scenarios.trilateration import Trilateration

Indices = NDArray[np.int32]

MOST_LINKS = 25_000_000
"""That are held in memory. Beyond it, each point keeps its best."""
_POINTS_A_QUERY = 500
"""Whose nearest sites are looked up at once."""


@dataclass(frozen=True, eq=False)
class RankedLinks:
    """Point i owns links `start[i]` to `start[i + 1]`."""

    sites: int
    start: Ints
    site: Indices
    worth: Floats
    """Score times demand times the value of accuracy."""
    beyond: Floats
    """For each point, the most that a link left off its list is worth."""

    def __len__(self) -> int:
        return len(self.site)

    @property
    def points(self) -> int:
        return len(self.beyond)

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.start)

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max(initial=0))

    def of(self, point: int) -> slice:
        return slice(self.start[point], self.start[point + 1])

    @cached_property
    def _by_site(self) -> tuple[Indices, Indices, Indices]:
        numbers = np.arange(len(self), dtype=np.int32)
        columns = sparse.csr_array(
            (numbers, self.site, self.start.astype(np.int32)), (self.points, self.sites)
        ).tocsc()
        return columns.indptr, columns.indices, columns.data

    def to_site(self, site: int) -> tuple[Indices, Indices]:
        """The points that list a site, and the numbers of those links."""
        start, point, link = self._by_site
        span = slice(start[site], start[site + 1])
        return point[span], link[span]

    def spread(self, values: Floats) -> Floats:
        """Each point's value, repeated for its links."""
        return np.repeat(values, self.lengths)

    def site_totals(self, values: Floats) -> Floats:
        return np.bincount(self.site, values, self.sites).astype(np.float64, copy=False)

    def ceiling(self, sensors_used: int) -> float:
        """The worth of all points if their best links were installed and never failed."""
        best = self.shortened(np.full(self.points, sensors_used))[0]
        return float(best.worth.sum() + (sensors_used - best.lengths) @ self.beyond)

    def shortened(self, lengths: Ints) -> tuple["RankedLinks", Ints]:
        """With at most these many links a point, and the former numbers of the links kept."""
        lengths = np.minimum(lengths, self.lengths)
        start = np.concatenate([[0], np.cumsum(lengths)])
        kept = np.arange(start[-1]) + np.repeat(self.start[:-1] - start[:-1], lengths)
        cut = lengths < self.lengths
        beyond = self.beyond.copy()
        beyond[cut] = self.worth[(self.start[:-1] + lengths)[cut]]
        return RankedLinks(self.sites, start, self.site[kept], self.worth[kept], beyond), kept


def _best_sites(
    scenario: Trilateration, usable: Ints, count: int
) -> Iterator[tuple[slice, Ints, Floats]]:
    """Runs of points, each with the rows and scores of its `count` best sites, best first."""
    if scenario.floor is None and 1 < count < len(usable) // 10:
        from scipy.spatial import KDTree

        tree = KDTree(scenario.sites.coordinates[usable])
        for first in range(0, len(scenario.points), _POINTS_A_QUERY):
            chunk = slice(first, first + _POINTS_A_QUERY)
            distances, best = tree.query(scenario.points.coordinates[chunk], count)
            yield chunk, usable[best], scenario.link_scores(distances)
        return
    for chunk, scores in scenario.score_chunks(usable):
        best = np.argsort(-scores, axis=1)[:, :count]
        yield chunk, usable[best], np.take_along_axis(scores, best, axis=1)


def list_links(scenario: Trilateration, most: int = MOST_LINKS) -> RankedLinks:
    """Every link that is worth something; if that could be over `most`, each point's best ones."""
    usable = scenario.allowed[scenario.sites.p_fail[scenario.allowed] < 1]
    points = len(scenario.points)
    width = min(len(usable), max(most // points, 8))
    site, worth = np.empty(points * width, np.int32), np.empty(points * width)
    lengths, beyond = np.zeros(points, np.int64), np.zeros(points)
    filled = 0
    for chunk, rows, scores in _best_sites(scenario, usable, min(width + 1, len(usable))):
        ranked = scores * (scenario.accuracy_value * scenario.points.demand[chunk, None])
        beyond[chunk] = ranked[:, width:].sum(axis=1)
        rows, ranked = rows[:, :width], ranked[:, :width]
        useful = ranked > 0
        lengths[chunk] = useful.sum(axis=1)
        span = slice(filled, filled + int(lengths[chunk].sum()))
        site[span], worth[span] = rows[useful], ranked[useful]
        filled = span.stop
    start = np.concatenate([[0], np.cumsum(lengths)])
    return RankedLinks(len(scenario.sites), start, site[:filled], worth[:filled], beyond)
