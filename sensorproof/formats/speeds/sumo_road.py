"""SUMO measures along each lane from its start; this lays a route's edges end to end."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sensorproof.core.errors import InputError, suggestion
from sensorproof.formats.files import open_bytes, scan_xml


@dataclass(frozen=True)
class Element:
    file: Path
    line: int
    tag: str
    attributes: dict[str, str]

    def text(self, name: str) -> str:
        if name not in self.attributes:
            raise self.error(f"<{self.tag}> has no `{name}`", f"Have SUMO write `{name}`")
        return self.attributes[name]

    def number(self, name: str, default: float | None = None) -> float:
        """Also reads the times of --human-readable-time, such as 1:06:30:00."""
        if default is not None and name not in self.attributes:
            return default
        text = self.text(name)
        try:
            if ":" in text:
                parts = zip(text.split(":")[::-1], (1, 60, 3600, 86400), strict=False)
                value = sum(float(part) * seconds for part, seconds in parts)
            else:
                value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f'{name}="{text[:40]}" is not a number', "Write the file again")
        return value

    def error(self, message: str, remedy: str) -> InputError:
        return InputError(message, file=self.file, place=f"line {self.line}", remedy=remedy)


def scan(path: Path, handlers: Mapping[str, Callable[[Element], object]]) -> None:
    def visit(tag: str, attributes: dict[str, str], line: int) -> None:
        if tag in handlers:
            handlers[tag](Element(path, line, tag, attributes))

    with open_bytes(path) as stream:
        scan_xml(stream, path, visit)


def edge_of(lane: str) -> str:
    return lane.rpartition("_")[0] or lane


@dataclass(frozen=True)
class SumoNetwork:
    file: Path
    lengths: dict[str, float]
    lanes: Counter[str]
    links: dict[tuple[str, str], float]
    """For edges that follow one another, the metres through the junction between them."""
    u_turns: frozenset[tuple[str, str]]

    def require(self, edges: Sequence[str]) -> None:
        if unknown := [edge for edge in edges if edge not in self.lengths]:
            remedy = suggestion(unknown[0], (name for name in self.lengths if name[:1] != ":"))
            raise InputError(f"there is no edge '{unknown[0]}'", file=self.file, remedy=remedy)

    def main_line(self, edges: Sequence[str]) -> list[str]:
        """The shortest way between two of `edges` that passes most of them, then most lanes. It
        never turns back."""
        import networkx

        self.require(edges)
        graph = networkx.DiGraph()
        graph.add_nodes_from(edges)
        onward = (pair for pair in self.links if pair not in self.u_turns)
        graph.add_weighted_edges_from((*pair, self.lengths[pair[0]]) for pair in onward)
        wanted = set(edges)
        ways = (
            way
            for first in sorted(wanted)
            for last, way in sorted(networkx.single_source_dijkstra_path(graph, first).items())
            if last in wanted
        )

        def merit(way: list[str]) -> tuple[int, int]:
            passed = wanted.intersection(way)
            return len(passed), sum(self.lanes[edge] for edge in passed)

        return list(max(ways, key=merit))

    def offsets(self, route: Sequence[str]) -> dict[str, float]:
        """Where each edge starts. Edges that do not touch are joined by the shortest way."""
        self.require(route)
        offsets = {route[0]: 0.0}
        for start, end in itertools.pairwise(route):
            for before, edge in itertools.pairwise(self._way(start, end)):
                offsets[edge] = offsets[before] + self.lengths[before] + self.links[before, edge]
        return offsets

    def _way(self, start: str, end: str) -> list[str]:
        if (start, end) in self.links:
            return [start, end]
        way = self.main_line([start, end])
        if len(way) < 2 or way[0] != start:
            raise InputError(
                f"edge '{end}' does not follow edge '{start}'",
                file=self.file,
                remedy="List the corridor's edges in `route`, in driving order",
            )
        return way


def read_network(path: Path) -> SumoNetwork:
    lengths: dict[str, float] = {}
    lanes: Counter[str] = Counter()
    through: dict[tuple[str, str], str] = {}

    nodes: dict[str, tuple[str, ...]] = {}
    u_turns: set[tuple[str, str]] = set()

    def road(element: Element) -> None:
        if "from" in element.attributes:
            nodes[element.text("id")] = element.text("from"), element.text("to")

    def lane(element: Element) -> None:
        edge = edge_of(element.text("id"))
        lengths.setdefault(edge, element.number("length"))
        lanes[edge] += 1

    def connection(element: Element) -> None:
        pair = element.text("from"), element.text("to")
        through.setdefault(pair, edge_of(element.attributes.get("via", "")))
        back = pair[0] in nodes and nodes[pair[0]][::-1] == nodes.get(pair[1])
        if back or element.attributes.get("dir") in ("t", "T"):
            u_turns.add(pair)

    scan(path, {"edge": road, "lane": lane, "connection": connection})
    if not lengths:
        raise InputError("there are no lanes", file=path, remedy="Set `network` to a .net.xml file")
    links = {
        # A turn that waits inside the junction has a second internal lane.
        (start, end): lengths.get(via, 0.0) + lengths.get(through.get((via, end), ""), 0.0)
        for (start, end), via in through.items()
        if start in lengths and not start.startswith(":")
    }
    return SumoNetwork(path, lengths, lanes, links, frozenset(u_turns))
