"""The peers' redundant designs and ours, with as many sensors, judged by our own simulator."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import sensorproof as sp
from benchmarks.measurement import Measurement
from benchmarks.peer_runs.launch import Solve
from benchmarks.public_data import DATA, is_at_hand
from sensorproof.analysis import wording

PIER = DATA / "sfo-pier-g" / "boarding_area_G.geojson"
SEED, P_FAIL, REPLICATIONS = 1, 0.1, 300
CAP = 10
PIER_RANGE = 35.0
"""At 30 m, one point is in range of a single site, and cannot be covered twice."""
ANY_SIGNAL = 1e-6
"""A requirement so low that one sensor in range meets it, which is the peers' own model."""
ROOM_RANGE = 3.0
"""The least with which a site reaches every point of the room."""
STRESS = {"name": "roaming", "targets": {"model": "waypoint"}, "failures": {"model": "regional"}}
BEST = "sensorproof best"


class _Entries:
    """The designs for one field and one number of sensors."""

    def __init__(self, scenario: Any, metres: float, solve: Solve) -> None:
        self.scenario, self._solve = scenario, solve
        sites, points = scenario.sites.coordinates, scenario.points.coordinates
        self._reach = cdist(points, sites) <= metres
        if scenario.floor:
            self._reach &= ~scenario.floor.blocked(sites, points).T
        self.designs: list[dict[str, Any]] = []
        self._peers: list[str] = []
        self._capped: set[str] = set()

    def peer(self, name: str, model: str, **keys: int) -> int:
        self._peers.append(name)
        answer = self._solve(model, self._reach, self.scenario.points.demand, cap=CAP, **keys)
        return self._enter(name, [self.scenario.sites.ids[s] for s in answer.sites], answer.proved)

    def chama(self, count: int) -> None:
        for redundancy in (0, 1):
            name = f"Chama redundancy {redundancy}"
            self.peer(name, "chama_most", count=count, redundancy=redundancy)

    def ours(self, name: str, **keys: int) -> int:
        design = sp.find_design(self.scenario, time_limit=CAP, seed=SEED, **keys)
        return self._enter(name, list(design.sensors), design.status == "optimal")

    def _enter(self, name: str, sensors: list[Any], proved: bool) -> int:
        self.designs.append({"name": name, "sensors": sensors})
        self._capped |= set() if proved else {name}
        return len(sensors)

    def judged(self, title: str, target: float | None = None) -> Iterator[Measurement]:
        """`best` never sees the stress, nor the judge's draws."""
        best = {
            "name": BEST,
            "method": "best",
            "stress": "as-modelled",
            "budget": self.designs[-1]["name"],
            "time_limit": CAP,
        }
        results = sp.simulate(
            self.scenario,
            [*self.designs, best],
            [STRESS],
            seed=SEED,
            workers=1,
            replications=REPLICATIONS,
        )
        rival = max(self._peers, key=lambda name: results.comparison(name).realized)
        for design in results.designs:
            remarks = ", not proved by the cap" if design.name in self._capped else ""
            if design.name != rival and design.sensors == results.design(rival).sensors:
                remarks += f", the same as {rival}'s"
            scores = (
                _score(results, design.name, rival, stress.name) for stress in results.stresses
            )
            yield Measurement(
                f"{title}: {design.name}",
                100 * results.comparison(design.name).realized,
                "%",
                detail=f"{design.cost:g} sensors{remarks}; " + "; ".join(scores),
            )
        ours, *theirs = (100 * (results.comparison(n).expected or 0) for n in (BEST, *self._peers))
        lead, detail = ours - max(theirs) + 1e-9, wording.standing(results.design(BEST))
        yield Measurement(f"{title}: best's exact lead", lead, "points", "at least", 0)
        yield Measurement(f"{title}: best's exact value", ours, "%", "at least", target, detail)


def _score(results: sp.Results, design: str, rival: str, stress: str) -> str:
    text = f"{stress} {results.comparison(design, stress).realized:.2%}"
    for row in results.differences:
        paired = {row.design, row.against} == {design, rival}
        if paired and (row.stress, row.metric) == (stress, results.metrics[0].name):
            scale = 100 if row.design == design else -100
            low, high = np.sort(scale * np.array(row.ci))
            text += f", {scale * row.difference:+.2f} ({low:+.2f} to {high:+.2f}) against {rival}"
    return text


def pier(solve: Solve) -> Iterator[Measurement]:
    scenario = sp.build_scenario(
        "coverage",
        floor={"path": PIER, "site_spacing": 8, "point_spacing": 6},
        types=[{"name": "a", "range": PIER_RANGE}],
        required=ANY_SIGNAL,
        p_fail=P_FAIL,
    )
    metres = PIER_RANGE * (1 - ANY_SIGNAL)
    once = _Entries(scenario, metres, solve)
    once.chama(once.peer("spopt backup", "spopt_backup"))
    once.ours("sensorproof default")
    yield from once.judged("Pier, covered once", 95.4)

    twice = _Entries(scenario, metres, solve)
    count = twice.ours("sensorproof survive 1", survive=1)
    twice.peer("Chama redundancy 1", "chama_most", count=count, redundancy=1)
    twice.designs.reverse()
    yield from twice.judged("Pier, covered twice")


def room(solve: Solve) -> Iterator[Measurement]:
    keys = {"kind": "detection", "case": "very-large-room", "p_fail": P_FAIL}
    entries = _Entries(sp.build_scenario(**keys), ROOM_RANGE, solve)
    count = entries.peer("spopt backup", "spopt_backup")
    entries.chama(count)
    entries.scenario = sp.build_scenario(**keys, count=count)
    entries.ours("sensorproof default")
    yield from entries.judged("Very large room", 67.4)


def equal_cost(solve: Solve) -> Iterator[Measurement]:
    if is_at_hand(PIER):
        yield from pier(solve)
    yield from room(solve)
