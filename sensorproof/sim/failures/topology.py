"""Any power or data network, from its edge list. A site works while a path leads to a hub."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np
import simpy
from pydantic import BeforeValidator, Field

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes, Problem, listing, suggestion
from sensorproof.core.settings import Name, as_list
from sensorproof.formats.tables import Column, TableSource, read_table
from sensorproof.scenarios.base import Scenario
from sensorproof.sim.failures.base import Cause, Failures, Network, Process
from sensorproof.sim.failures.common import CommonCauses
from sensorproof.sim.failures.renewal import LifeAndRepair, Renewals, Spell
from sensorproof.sim.failures.wiring import Wiring

_CHANCE = Column("p_outage", "probability", ("p_fail",), required=False, blank_ok=True)
_EDGES = (Column("from", "text", ("source",)), Column("to", "text", ("target",)), _CHANCE)
_NODES = (Column("id", "text", ("node",), unique=True), _CHANCE)


def _node(name: str) -> str:
    return f"node {name}"


class Topology(CommonCauses):
    """A node named like a site feeds that site. The network is there whatever is installed."""

    edges: TableSource
    """A table of two-way links: `from`, `to` and an optional `p_outage`."""
    hubs: Annotated[
        tuple[Name, ...],
        Field(min_length=1),
        BeforeValidator(as_list, json_schema_input_type=Name | list[Name]),
    ] = ("hub",)
    """The node, or nodes, that feed the network."""
    failing: Literal["edges", "nodes", "both"] = "edges"
    """What can fail, besides any link or node whose table gives it a `p_outage`."""
    nodes: TableSource | None = None
    """A table of `id` and `p_outage`, for nodes with a chance of their own."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        wiring, given = self._read(scenario, notes)
        ids = scenario.sites.ids
        rows = {_node(site): row for row, site in enumerate(ids) if _node(site) in wiring.graph}
        dependants = wiring.dependants(rows)
        parts = [part for part in sorted(given) if dependants.get(part)]
        reaches = [dependants[part] for part in parts]
        stated = np.array([given[part] for part in parts])
        chances = self.outage_chances(scenario, reaches, stated).tolist()
        causes = list(map(Cause, parts, chances, reaches))
        if not wiring.meshed:
            return self.with_residuals(scenario, causes, "topology", notes)
        fed, exact = wiring.chances_fed(dict(zip(parts, chances, strict=True)))
        if not exact:
            notes.tell(
                "The network has too many parts in one mesh to enumerate, so each site's chance "
                "of being cut off is estimated from a fixed sample."
            )
        cut_off = np.array([1 - fed.get(_node(site), 1.0) for site in ids])
        own = self.residuals(scenario, cut_off, "topology", notes)
        return _Mesh(causes + own, LifeAndRepair(self.repair or math.inf), wiring)

    def _read(self, scenario: Scenario, notes: Notes) -> tuple[Wiring, dict[str, float]]:
        """The network, and the parts that can fail, with their own chance or NaN."""
        table = read_table(self.edges, _EDGES, notes, most_rows=2 * limits.SITES)
        ends = [sorted(pair) for pair in zip(table.texts("from"), table.texts("to"), strict=True)]
        names = {name for pair in ends for name in pair}
        _require(self.hubs, names, "failures.hubs")
        links: list[tuple[str, str]] = []
        given: dict[str, float] = {}
        doubled: Counter[tuple[str, str]] = Counter()
        for (one, other), chance in sorted(zip(ends, table.numbers("p_outage", -1), strict=True)):
            link = f"link {one!r} {other!r} {doubled[one, other]}"
            doubled[one, other] += 1
            links += [(_node(one), link), (link, _node(other))]
            if chance >= 0 or self.failing != "nodes":
                given[link] = chance if chance >= 0 else np.nan
        if self.failing != "edges":
            given.update(dict.fromkeys(map(_node, names), np.nan))
        if self.nodes:
            nodes = read_table(self.nodes, _NODES, notes)
            _require(nodes.texts("id"), names, "failures.nodes")
            given.update(zip(map(_node, nodes.texts("id")), nodes.numbers("p_outage"), strict=True))
        wiring, ids = Wiring(links, map(_node, self.hubs)), scenario.sites.ids
        if not names.intersection(ids):
            remedy = f"Name a site's node by its id, such as '{ids[0]}'"
            raise InputError("no node is a site", file=table.file, remedy=remedy)
        if stranded := [site for site in ids if site in names and _node(site) not in wiring.graph]:
            raise InputError(
                f"no path leads from site {listing(stranded)} to a hub",
                file=table.file,
                remedy="Add the missing links, or another hub",
            )
        if absent := [site for site in ids if site not in names]:
            notes.warn(
                f"Site {listing(absent)} is not in {self.edges.label}, so it is never cut off."
            )
        return wiring, given


def _require(wanted: Iterable[str], names: set[str], place: str) -> None:
    if unknown := [name for name in wanted if name not in names][:10]:
        raise InputError(
            Problem(f"no link ends at '{name}'", None, place, suggestion(name, sorted(names)))
            for name in unknown
        )


class _Mesh(Renewals):
    """With a ring or a second hub, what a part cuts off depends on what else is broken."""

    def __init__(self, causes: Iterable[Cause], upkeep: LifeAndRepair, wiring: Wiring) -> None:
        super().__init__(causes, upkeep)
        self._wiring = wiring

    def spells(self, network: Network) -> Spell:
        own_failure, grid = super().spells(network), _LiveMesh(self._wiring, network)

        def spell(
            cause: int, sensors: list[int], began: float, random: np.random.Generator
        ) -> Process:
            if (part := self.causes[cause].name) not in self._wiring.graph:
                yield from own_failure(cause, sensors, began, random)
                return
            grid.toggle(part)
            yield network.env.timeout(random.exponential(self.upkeep.repair))
            grid.toggle(part)

        return spell


class _LiveMesh:
    """Holds down the sensors that are cut off, looking once after all changes of an instant."""

    def __init__(self, wiring: Wiring, network: Network) -> None:
        self._wiring, self._network = wiring, network
        nodes = enumerate(map(_node, network.sensors.ids))
        self._wired = [(sensor, node) for sensor, node in nodes if node in wiring.graph]
        self._broken: set[str] = set()
        self._outage = network.take_down(())
        self._stale = False

    def toggle(self, part: str) -> None:
        self._broken ^= {part}
        if not self._stale:
            self._stale = True
            self._network.env.timeout(0).callbacks.append(self._look)

    def _look(self, _: simpy.Event) -> None:
        fed, self._stale = self._wiring.fed(self._broken), False
        self._outage.end()
        self._outage = self._network.take_down(n for n, node in self._wired if node not in fed)
