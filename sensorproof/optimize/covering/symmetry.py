"""Finds the symmetries that a covering model really has.

Candidates, rows and sites are the nodes of a weighted graph, coloured by cost. Its automorphisms
are found by individualisation and refinement (McKay 1981), and each is checked entry by entry.
Coordinates play no part: a wall, a cost or a required site removes just the symmetries it breaks.
"""

import time
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.streams import splitmix
from sensorproof.optimize.covering.model import CoveringModel

_Colours = NDArray[np.uint64]

_MOST_SYMMETRIES = 64
"""That are returned."""
_MOST_REFINEMENTS = 300
"""Of the colouring, after which the search for symmetries stops."""


def useful_columns(model: CoveringModel) -> Bools:
    """The candidates that supply some row. A cheapest design needs no others."""
    return np.bincount(model.obligations.indices, minlength=len(model.cost)) > 0


def value_classes(values: Floats) -> Ints:
    """Numbers from 0, ascending, that are equal for shares that differ only by rounding."""
    order = np.argsort(values)
    classes = np.empty(len(values), dtype=np.int64)
    classes[order] = np.cumsum(np.diff(values[order], prepend=values[order[:1]]) > 1e-13)
    return classes


def find_symmetries(model: CoveringModel, seconds: float = np.inf) -> Ints:
    """Permutations of the candidates, one a row, that turn designs into equally good ones.

    The identity is first, and candidates that are not useful stay in place. Where symmetries are
    very many or time is short, only some are returned: they need not form a group.
    """
    size = len(model.cost)
    graph, colours = _graph(model)
    matcher = _Matcher(graph, colours, size, time.monotonic() + seconds)
    start = matcher.refined(colours)
    checked = (image[:size] for image in matcher.matches(start, start) if matcher.holds(image))
    return np.unique([np.arange(size), *islice(checked, _MOST_SYMMETRIES)], axis=0)


def random_symmetries(
    model: CoveringModel, random: np.random.Generator, count: int, seconds: float
) -> list[Ints]:
    """Up to `count` symmetries drawn from all that the model has, the identity left out."""
    size = len(model.cost)
    graph, colours = _graph(model)
    matcher = _Matcher(graph, colours, size, time.monotonic() + seconds, random)
    start, found = matcher.refined(colours), []
    for _ in range(count):
        image = next(filter(matcher.holds, matcher.matches(start, start)), None)
        if image is not None and (image[:size] != np.arange(size)).any():
            found.append(image[:size])
    return found


def _graph(model: CoveringModel) -> tuple[Any, _Colours]:
    useful = useful_columns(model)
    rows, sites = model.obligations, sparse.csr_array(model.by_site.multiply(useful))
    sites.eliminate_zeros()
    edges = sparse.vstack([rows, sites], format="csr")
    edges.data = _scrambled(value_classes(edges.data).astype(np.uint64))
    graph = sparse.block_array([[None, edges.T], [edges, None]], format="csr", dtype=np.uint64)
    alone = np.where(useful, 0, 1 + np.arange(len(useful)))
    traits = np.column_stack([model.cost, model.price, alone])
    columns = 2 + np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    colours = np.concatenate([columns, np.zeros(rows.shape[0]), np.ones(sites.shape[0])])
    return graph, colours.astype(np.uint64)


def _scrambled(values: _Colours) -> _Colours:
    return np.asarray(splitmix(np.uint64(0), values + np.uint64(1)))


def _distinct(colours: _Colours) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(colours))))


class _Matcher:
    def __init__(
        self,
        graph: Any,
        colours: _Colours,
        columns: int,
        deadline: float,
        random: np.random.Generator | None = None,
    ) -> None:
        """With `random`, the matches come in a random order."""
        self.graph, self.colours, self.columns, self.deadline = graph, colours, columns, deadline
        self.random, self.refinements = random, 0

    def holds(self, image: Ints) -> bool:
        """Whether a map of the nodes is a symmetry, entry by entry."""
        same_colours = (self.colours[image] == self.colours).all()
        return bool(same_colours and not (self.graph[image][:, image] != self.graph).nnz)

    def refined(self, colours: _Colours, singled_out: int | None = None) -> _Colours:
        """Recolour each node by its neighbours until no class splits."""
        self.refinements += 1
        colours, classes = colours.copy(), 0
        if singled_out is not None:
            colours[singled_out] = ~colours[singled_out]
        while classes < (classes := _distinct(colours)) and time.monotonic() < self.deadline:
            colours = _scrambled(colours + self.graph @ _scrambled(colours))
        return colours

    def matches(self, source: _Colours, target: _Colours) -> Iterator[Ints]:
        """Maps of the nodes that carry one colouring into the other."""
        first, second = np.argsort(source, kind="stable"), np.argsort(target, kind="stable")
        if (source[first] != target[second]).any():
            return
        tied = first[:-1][source[first[:-1]] == source[first[1:]]]
        if not (tied < self.columns).any():
            yield second[np.argsort(first)]
            return
        node = int(tied.min())
        pinned = self.refined(source, node)
        images = np.flatnonzero(target == source[node])
        for image in self.random.permutation(images) if self.random else images:
            if self.refinements > _MOST_REFINEMENTS or time.monotonic() > self.deadline:
                return
            yield from self.matches(pinned, self.refined(target, int(image)))
