"""A power or data network as a graph: which parts matter to which sites, and how much.

A link is a node between its two ends, so that all that can fail is a node, and doubled links need
no special case. One root feeds the hubs. The graph falls into biconnected blocks, each entered by
one node. Blocks fail independently, so a site's chance of being fed is a product along the blocks
between it and the root.
"""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensorproof.core import limits
from sensorproof.core.streams import Streams

ROOT = "root"
ENUMERATED_PARTS = 16
"""A mesh with more failing parts than this is sampled."""
_SAMPLED_CELLS = 2**24
_MOST_DEPENDENCIES = 10_000_000


@dataclass(frozen=True)
class BiconnectedBlock:
    entry: str
    members: tuple[str, ...]
    """Without the entry, nearest to it first. One alone is a branch; more are a mesh."""


class Wiring:
    def __init__(self, links: Iterable[tuple[str, str]], hubs: Iterable[str]) -> None:
        import networkx as nx

        self.graph: Any = nx.Graph([*((ROOT, hub) for hub in hubs), *links])
        depth = nx.single_source_shortest_path_length(self.graph, ROOT)
        self.graph.remove_nodes_from([node for node in self.graph if node not in depth])
        self._neighbours: dict[str, list[str]] = nx.to_dict_of_lists(self.graph)
        ordered = sorted(
            sorted((depth[node], node) for node in block)
            for block in nx.biconnected_components(self.graph)
        )
        self.blocks = [BiconnectedBlock(b[0][1], tuple(node for _, node in b[1:])) for b in ordered]
        """Outward from the root."""

    @property
    def meshed(self) -> bool:
        return any(len(block.members) > 1 for block in self.blocks)

    def dependants(self, site_rows: Mapping[str, int]) -> dict[str, tuple[int, ...]]:
        """For each part, the sites that it can cut off, alone or with others."""
        beyond = {node: [row] for node, row in site_rows.items()}
        found, total = {}, 0
        for block in reversed(self.blocks):
            rows = tuple(sorted(row for node in block.members for row in beyond.pop(node, ())))
            found.update(dict.fromkeys(block.members, rows))
            beyond.setdefault(block.entry, []).extend(rows)
            total += len(rows) * len(block.members)
            remedy = "Join links that lie in a row with no site between them, or use fewer sites"
            limits.refuse_above(total, _MOST_DEPENDENCIES, "ties of sites to network parts", remedy)
        return found

    def fed(self, broken: Set[str]) -> Set[str]:
        # Asked in every replication, where a NetworkX view would be most of the cost.
        reached, frontier = {ROOT}, {ROOT}
        while frontier:
            frontier = {near for node in frontier for near in self._neighbours[node]}
            frontier = frontier - reached - broken
            reached |= frontier
        return reached

    def chances_fed(self, chances: Mapping[str, float]) -> tuple[dict[str, float], bool]:
        """Each node's chance of a working path to a hub, and whether all of them are exact."""
        fed, exact = {ROOT: 1.0}, True
        for block in self.blocks:
            failing = {node: chances[node] for node in block.members if chances.get(node)}
            exact &= len(failing) <= ENUMERATED_PARTS
            for node, within in self._within(block, failing).items():
                fed[node] = fed[block.entry] * within
        return fed, exact

    def _within(self, block: BiconnectedBlock, failing: Mapping[str, float]) -> dict[str, float]:
        """Each member's chance of a working path to the entry.

        A set of states is the bits of an integer, so that one sweep serves them all.
        """
        if len(block.members) == 1:
            return {block.members[0]: 1 - failing.get(block.members[0], 0.0)}
        if len(failing) <= ENUMERATED_PARTS:
            size = 2 ** len(failing)
            down = {node: np.arange(size) >> bit & 1 == 1 for bit, node in enumerate(failing)}
            weights = np.ones(size)
            for node, chance in failing.items():
                weights *= np.where(down[node], chance, 1 - chance)
        else:
            size = max(_SAMPLED_CELLS // len(block.members), 2**12)
            weights = np.full(size, 1 / size)
            draws = Streams(0, scope="wiring").generator
            down = {node: draws("down", node).random(size) < p for node, p in failing.items()}
        every = (1 << size) - 1
        up = {
            node: int.from_bytes(np.packbits(~states, bitorder="little").tobytes(), "little")
            for node, states in down.items()
        }
        fed = {**dict.fromkeys(block.members, 0), block.entry: every}
        sweep, before = block.members, None
        while before != fed:
            before = dict(fed)
            for node in sweep:
                for neighbour in self._neighbours[node]:
                    fed[node] |= fed.get(neighbour, 0) & up.get(node, every)
            sweep = sweep[::-1]
        found = {}
        for node in block.members:
            packed = np.frombuffer(fed[node].to_bytes((size + 7) // 8, "little"), np.uint8)
            cut_off = np.unpackbits(packed, count=size, bitorder="little") == 0
            found[node] = 1 - float(weights[cut_off].sum())
        return found
