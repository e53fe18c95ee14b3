"""Table V and the shop floor: detectability at a few random targets.

The paper draws one set of ten. We draw many such sets, to see what one set can show.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.analysis import wording
from sensorproof.claims import rules
from sensorproof.claims.audit import SEED, Audit, Published
from sensorproof.claims.papers.detection.contest import TIES, Contest, room_of, spoken
from sensorproof.claims.records import Claim, Reading, Topic, digits_of
from sensorproof.core.arrays import Floats
from sensorproof.core.streams import Streams
from sensorproof.optimize.detection import RespirePlusPlus
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.field import Points
from sensorproof.scenarios.sites import Placement, numbered

_SETS = 25 * TIES
_REPLICATIONS = 200
_NORMAL = {"targets": {"model": "normal"}}
_NAMES = {"max-points": "max-points", "respire": "RESPIRE", "respire++": "RESPIRE++"}

_DRAWS = (
    f"the paper's ten targets are not given, so we draw {_SETS} sets of ten as it describes, and "
    "show the mean and the range of 95% of the sets. Max-points takes its tied optima in turn."
)
_TARGETS = rules.convention(_DRAWS)
_FLOOR = rules.convention(
    "the shop floor is an empty box, with max_miss 0.6, which the paper does not give. "
    f"Also, {_DRAWS}"
)


@dataclass(frozen=True)
class _Entries:
    """Each method's designs, and their detectability at the targets: sets by targets."""

    placements: dict[str, list[Placement]]
    degrees: dict[str, Floats]
    standing: str

    def gains(self, over: str) -> Floats:
        return self.degrees["respire++"] / self.degrees[over] - 1


def _entries(audit: Audit, contest: Contest, targets: int, seconds: float) -> _Entries:
    room, method = contest.room, RespirePlusPlus()
    strict = audit.design(room, method, seconds)
    # Both maximise the same thing, so each takes the other's design where that is open to it and
    # better. What difference is left is not an accident of two searches.
    found = [room.placement(design.sensors) for design in (contest.respire, strict)]
    found.sort(key=room.objective, reverse=True)
    placements = {
        "max-points": contest.ties,
        "respire": found[:1],
        "respire++": [next(p for p in found if not method.shortfalls(room, p))],
    }
    size, count = room.sites.coordinates.max(axis=0), _SETS * targets
    draws = Streams(SEED).generator("targets").normal(size / 2, size / 6, (count, 3))
    points = Points(numbered("t", count), draws.clip(0, size), np.ones(count), ("",) * count)
    chances = replace(room, points=points).chances().reshape(_SETS, targets, -1)
    degrees = {
        name: np.array([c[:, own[n % len(own)]].sum(axis=1) for n, c in enumerate(chances)])
        for name, own in placements.items()
    }
    standing = (
        "RESPIRE and RESPIRE++ have the same design."
        if placements["respire"] == placements["respire++"]
        else f"RESPIRE is {wording.standing(contest.respire)}, "
        f"and RESPIRE++ {wording.standing(strict)}."
    )
    return _Entries(placements, degrees, standing)


def _spread(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.025, 0.975])
    return float(low), float(high)


def _by_chance(
    where: str, statement: str, printed: float, sets: Floats, unit: str, basis: rules.Basis
) -> Claim:
    return Claim(
        where=where,
        statement=statement,
        published=Reading.of(printed, unit, 3),
        computed=Reading.of(float(sets.mean()), unit, 3, _spread(sets)),
        ruling=rules.within(printed, _spread(sets), basis),
    )


def random_targets(
    audit: Audit, contests: Mapping[tuple[str, int], Contest], paper: Published
) -> Topic:
    table, claims, ratios, same = paper["table_5"], [], [], 0
    for number, case in enumerate(paper["rooms"]):
        contest = contests[case, table["sensors"]]
        entries = _entries(audit, contest, table["targets"], 2)
        same += entries.placements["respire"] == entries.placements["respire++"]
        designs = [Design.given(contest.room, own[0], "") for own in entries.placements.values()]
        played = audit.simulate(contest.room, designs, "mean_detectability", _REPLICATIONS, _NORMAL)
        for (method, name), simulated in zip(_NAMES.items(), played, strict=True):
            statement = f"Mean detectability under {name} in the {spoken(case)}."
            sets = entries.degrees[method].mean(axis=1)
            claim = _by_chance("Table V", statement, table[method][number], sets, "", _TARGETS)
            ratios.append(table[method][number] / sets.mean())
            note = "One tie is simulated." if method == "max-points" else entries.standing
            more = {"simulated": Reading.simulated(simulated, digits=3), "note": note}
            claims.append(claim.model_copy(update=more))
        for rival in ("max-points", "respire"):
            printed = table["respire++"][number] / table[rival][number] - 1
            ours, theirs = (entries.degrees[m].mean(axis=1) for m in ("respire++", rival))
            statement = f"What RESPIRE++ gains over {_NAMES[rival]} in the {spoken(case)}."
            claims.append(
                _by_chance("Table V", statement, printed, ours / theirs - 1, "%", _TARGETS)
            )
    return Topic(
        title="Table V: random targets",
        finding=f"The printed values are {min(ratios):.0%} to {max(ratios):.0%} of ours. With "
        f"{table['sensors']} sensors, our best RESPIRE design already meets the constraint of "
        f"RESPIRE++ in {same} of {len(paper['rooms'])} rooms, which leaves it no gain there.",
        claims=claims,
    )


def shop_floor(audit: Audit, paper: Published) -> Topic:
    table = paper["shop_floor"]
    contest = Contest.held(audit, room_of("shop-floor", table["sensors"]), 5)
    entries, claims = _entries(audit, contest, paper["table_5"]["targets"], 5), []
    for rival, printed in table["gains"].items():
        gains = entries.gains(rival)
        for key, words, sets in (
            ("mean", "on average", gains.mean(axis=1)),
            ("largest", "at the best of ten targets", gains.max(axis=1)),
        ):
            statement = f"What RESPIRE++ gains over {_NAMES[rival]}, {words}."
            claims.append(_by_chance("Fig. 8", statement, printed[key] / 100, sets, "%", _FLOOR))
    for method, printed in table["weakest"].items():
        one_broken = [contest.room.details(p)["broken"][1] for p in entries.placements[method]]
        weakest = np.array([record["worst_strength"] for record in one_broken])
        statement = f"The weakest point under {_NAMES[method]}, after the worst single break."
        claims.append(
            _by_chance("Section IV-C", statement, printed, weakest, "", _FLOOR)
            if len(weakest) > 1
            else Claim(
                where="Section IV-C",
                statement=statement,
                published=Reading.printed(printed),
                computed=Reading.of(weakest[0], digits=3),
                ruling=rules.near(printed, weakest[0], _FLOOR),
                note=entries.standing,
            )
        )
    gains, printed = entries.gains("max-points"), table["gains"]["max-points"]
    return Topic(
        title="The shop floor",
        finding=f"Over a typical tied max-points design, RESPIRE++ gains "
        f"{digits_of(gains.mean(), '%', 2)} on average and "
        f"{digits_of(gains.max(axis=1).mean(), '%', 2)} at the best of ten targets; the paper has "
        f"{printed['mean']}% and {printed['largest']}%.",
        claims=claims,
    )
