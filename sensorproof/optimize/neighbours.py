"""Which sites are alike: those nearby, or those that share the user's own links."""

from typing import Any

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Ints
from sensorproof.scenarios.base import Scenario

_MOST_PRODUCTS = 50_000_000
"""Pairs of links from one point that are compared. Beyond that, a point's strongest stand in."""
_BLOCK = 1000


def neighbouring_sites(scenario: Scenario, among: Ints, count: int) -> Ints:
    """For every site, up to `count` of the sites `among`: itself first, then the most alike."""
    from scipy.spatial import KDTree

    count, places = min(count, len(among)), scenario.sites.coordinates
    if not count:
        return np.zeros((len(places), 0), np.int64)
    if (links := scenario.site_links) is None and scenario.sites.located:
        return np.asarray(among[KDTree(places[among]).query(places, range(1, count + 1))[1]])
    # Where too few share a link, the next in the order of ids fill up.
    following = np.searchsorted(among, np.arange(len(places)))[:, None] + np.arange(count)
    near = among[following % len(among)]
    if links is not None:
        columns = _unit_columns(sparse.csr_array(links))
        by_site, others = columns.T.tocsr(), columns[:, among]
        for first in range(0, len(places), _BLOCK):
            likeness = by_site[first : first + _BLOCK] @ others
            rows, ranks, kept = _largest(likeness, count)
            near[first + rows, ranks] = among[likeness.indices[kept]]
    return np.asarray(near)


def _largest(array: Any, count: int) -> tuple[Ints, Ints, Ints]:
    """The row, the rank and the place in `data` of each row's `count` largest entries."""
    rows = np.repeat(np.arange(array.shape[0]), np.diff(array.indptr))
    order = np.argsort(rows - array.data / (2 * array.data.max(initial=1e-300)), kind="stable")
    ranks = np.arange(len(rows)) - array.indptr[rows]
    return rows[ranks < count], ranks[ranks < count], order[ranks < count]


def _unit_columns(links: Any) -> Any:
    sizes = np.diff(links.indptr).astype(np.float64)
    if sizes @ sizes > _MOST_PRODUCTS:
        rows, _, kept = _largest(links, max(int((_MOST_PRODUCTS / len(sizes)) ** 0.5), 2))
        links = sparse.csr_array((links.data[kept], (rows, links.indices[kept])), links.shape)
    lengths = np.sqrt(links.power(2).sum(axis=0))
    return sparse.csr_array(links.multiply(1 / np.maximum(lengths, 1e-300)))
