"""Set-covering problems: the OR-Library's files, and others of their families made here."""

import gzip
import itertools
from pathlib import Path

import numpy as np
from scipy import sparse

from sensorproof.optimize.covering import CoveringModel


def read(path: Path) -> CoveringModel:
    """`rail*` files list each column's rows, and `scp*` files each row's columns."""
    numbers = np.array(gzip.decompress(path.read_bytes()).split(), dtype=np.int64)
    rows, columns = numbers[:2]
    by_column = path.name.startswith("rail")
    cost, at = ([], 2) if by_column else (numbers[2 : 2 + columns], 2 + columns)
    lists = []
    for _ in range(columns if by_column else rows):
        if by_column:
            cost.append(numbers[at])
            at += 1
        lists.append(numbers[at + 1 : at + 1 + numbers[at]] - 1)
        at += 1 + numbers[at]
    matrix = _matrix(lists, rows if by_column else columns)
    return CoveringModel.from_arrays(matrix.T if by_column else matrix, cost=np.array(cost))


def _matrix(lists, width):
    starts = np.cumsum([0, *map(len, lists)])
    entries = np.ones(starts[-1]), np.concatenate(lists), starts
    return sparse.csr_array(entries, shape=(len(lists), width))


def random_cover(rows, columns, density, seed=0, unicost=False) -> CoveringModel:
    """As Beasley's: every entry is as likely as any other, and costs run from 1 to 100."""
    random = np.random.default_rng(seed)
    lengths = np.maximum(random.binomial(columns, density, rows), 2)
    matrix = _matrix([random.choice(columns, n, replace=False) for n in lengths], columns)
    return CoveringModel.from_arrays(
        matrix, cost=None if unicost else random.integers(1, 101, columns)
    )


def hypercube_cycles(dimensions: int, seed=0) -> CoveringModel:
    """The CYC family, shuffled: the fewest edges of a hypercube that meet all its squares."""
    corners = range(2**dimensions)
    edges = [(c, d) for c in corners for d in range(dimensions) if not c >> d & 1]
    number = dict(zip(edges, np.random.default_rng(seed).permutation(len(edges)), strict=True))
    squares = [
        [number[c, a], number[c, b], number[c | 1 << a, b], number[c | 1 << b, a]]
        for c in corners
        for a, b in itertools.combinations(range(dimensions), 2)
        if not (c >> a & 1 or c >> b & 1)
    ]
    return CoveringModel.from_arrays(_matrix(squares, len(edges)))


def duties(trips, columns, seed=0, stations=12) -> CoveringModel:
    """Like the RAIL family: a column chains up to 12 trips that connect, and costs 1 or 2."""
    random = np.random.default_rng(seed)
    leaves = np.sort(random.uniform(0, 40, trips))
    arrives = leaves + random.uniform(0.5, 2.5, trips)
    origin, end = random.integers(stations, size=(2, trips))
    following = np.full((trips + 1, 6), trips)
    for trip in range(trips):
        later = np.flatnonzero((origin == end[trip]) & (leaves > arrives[trip]))[:6]
        following[trip, : len(later)] = later
    chains = [np.arange(columns) % trips]
    for _ in range(11):
        chains.append(following[chains[-1], random.integers(6, size=columns)])
    lengths = random.integers(2, 13, columns)
    lists = [
        chain[:length][chain[:length] < trips]
        for chain, length in zip(np.column_stack(chains), lengths, strict=True)
    ]
    cost = 1.0 + (np.array([*map(len, lists)]) > 3)
    return CoveringModel.from_arrays(_matrix(lists, trips).T, cost=cost)


def discs(points, sites, links, seed=0) -> CoveringModel:
    """Points and sites at random in a square, with the range that gives about that many links."""
    from scipy.spatial import KDTree

    random = np.random.default_rng(seed)
    reach = np.sqrt(links / (points * sites * np.pi))
    at, watched = KDTree(random.random((sites, 2))), KDTree(random.random((points, 2)))
    near = watched.sparse_distance_matrix(at, reach, output_type="ndarray")
    matrix = sparse.csr_array((np.ones(len(near)), (near["i"], near["j"])), (points, sites))
    return CoveringModel.from_arrays(matrix[np.diff(matrix.indptr) > 0])
