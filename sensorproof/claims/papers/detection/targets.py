"""Table V and the shop floor: detectability at a few random targets.

The paper draws one set of ten. We draw many such sets, to see what one set can show.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.analysis import wording
from sensorproof.claims import rules
from sensorproof.claims.audit import SEED, Audit, Published
from sensorproof.claims.papers.detection.designs import (
    TIES,
    WALLS_ONLY,
    RoomDesigns,
    mirror_images,
    room_of,
    spoken,
)
from sensorproof.claims.records import Claim, ClaimValue, Ruling, Topic, digits_of
from sensorproof.core.arrays import Floats
from sensorproof.core.streams import Streams
from sensorproof.optimize.detection import RespirePlusPlus
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.detection.scenario import DetectionScenario, strengths
from sensorproof.scenarios.field import Points
from sensorproof.scenarios.sites import Placement, numbered

_SETS = 25 * TIES
_REPLICATIONS = 200
_NORMAL = {"targets": {"model": "normal"}}
_NAMES = {"max-points": "max-points", "respire": "RESPIRE", "respire++": "RESPIRE++"}

_DRAWS = (
    f"the paper's ten targets are not given, so we draw {_SETS} sets of ten as it describes, and "
    "show the mean and the range of 95% of the sets. Max-points takes its tied optima in turn, "
    "and RESPIRE++ the mirror images of its design, which a solver is as free to return."
)
_TARGETS = rules.convention(f"{WALLS_ONLY} Also, {_DRAWS}")
_FLOOR = rules.convention(
    f"{WALLS_ONLY} The shop floor is an empty box, with max_miss 0.6, which the paper does not "
    f"give. Also, {_DRAWS}"
)
_WEAK = rules.convention(
    "where no random tie fits, the paper's solver is taken to have returned any tie from a random "
    "one to a weak one, which serves every point with its spare sensors where they help least."
)
_DISPLACED = rules.convention(
    "the shop floor's strengths are taken at each distance plus 1.5 m, as in the paper's Eq. (18). "
    "Its text names Eq. (10); we chose this because it fits."
)


@dataclass(frozen=True)
class _AtTargets:
    """Each method's designs, and their detectability at the targets: sets by targets."""

    placements: dict[str, list[Placement]]
    degrees: dict[str, Floats]
    standing: str

    def gains(self, over: str) -> Floats:
        return self.degrees["respire++"] / self.degrees[over] - 1


def _at_targets(audit: Audit, found: RoomDesigns, targets: int, seconds: float) -> _AtTargets:
    room, method = found.room, RespirePlusPlus()
    strict = audit.design(room, method, seconds)
    # Both maximise the same thing, so each takes the other's design where that is open to it and
    # better. What difference is left is not an accident of two searches.
    best = [room.placement(design.sensors) for design in (found.respire, strict)]
    best.sort(key=room.objective, reverse=True)
    placements = {
        "max-points": found.ties,
        "weak": found.weak_ties,
        "respire": best[:1],
        "respire++": mirror_images(room, next(p for p in best if not method.shortfalls(room, p))),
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
        if placements["respire"][0] == placements["respire++"][0]
        else f"RESPIRE is {wording.standing(found.respire)}, "
        f"and RESPIRE++ {wording.standing(strict)}."
    )
    return _AtTargets(placements, degrees, standing)


def _spread(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.025, 0.975])
    return float(low), float(high)


def _by_chance(
    where: str,
    statement: str,
    printed: float,
    sets: Floats,
    unit: str,
    basis: rules.Basis,
    weak: Floats | None = None,
) -> Claim:
    """`weak` holds the same values with weak ties of `max-points` in place of random ones."""
    ruling, note = rules.within(printed, _spread(sets), basis), ""
    if weak is not None:
        ends = (*_spread(sets), *_spread(weak))
        ruling = rules.any_reading(ruling, rules.within(printed, (min(ends), max(ends)), _WEAK))
        note = f"With weak ties: {ClaimValue.of(float(weak.mean()), unit, 3, _spread(weak)).text}."
    return Claim(
        where=where,
        statement=statement,
        published=ClaimValue.of(printed, unit, 3),
        computed=ClaimValue.of(float(sets.mean()), unit, 3, _spread(sets)),
        ruling=ruling,
        note=note,
    )


def random_targets(
    audit: Audit, by_room: Mapping[tuple[str, int], RoomDesigns], paper: Published
) -> Topic:
    table, claims, ratios, same = paper["table_5"], [], [], 0
    for number, case in enumerate(paper["rooms"]):
        found = by_room[case, table["sensors"]]
        methods = _at_targets(audit, found, table["targets"], 2)
        same += methods.placements["respire"][0] == methods.placements["respire++"][0]
        designs = [Design.given(found.room, methods.placements[m][0], "") for m in _NAMES]
        played = audit.simulate(found.room, designs, "mean_detectability", _REPLICATIONS, _NORMAL)
        for (method, name), simulated in zip(_NAMES.items(), played, strict=True):
            statement = f"Mean detectability under {name} in the {spoken(case)}."
            sets = methods.degrees[method].mean(axis=1)
            claim = _by_chance("Table V", statement, table[method][number], sets, "", _TARGETS)
            ratios.append(table[method][number] / sets.mean())
            note = "One tie is simulated." if method == "max-points" else methods.standing
            more = {"simulated": ClaimValue.simulated(simulated, digits=3), "note": note}
            claims.append(claim.model_copy(update=more))
        for rival in ("max-points", "respire"):
            printed = table["respire++"][number] / table[rival][number] - 1
            ours, theirs = (methods.degrees[m].mean(axis=1) for m in ("respire++", rival))
            statement = f"What RESPIRE++ gains over {_NAMES[rival]} in the {spoken(case)}."
            weak = (
                ours / methods.degrees["weak"].mean(axis=1) - 1 if rival == "max-points" else None
            )
            claims.append(
                _by_chance("Table V", statement, printed, ours / theirs - 1, "%", _TARGETS, weak)
            )
    return Topic(
        title="Table V: random targets",
        finding=f"The printed values are {min(ratios):.0%} to {max(ratios):.0%} of ours. With "
        f"{table['sensors']} sensors, our best RESPIRE design already meets the constraint of "
        f"RESPIRE++ in {same} of {len(paper['rooms'])} rooms, where it gains only by chance.",
        claims=claims,
    )


def _weakest_point(
    room: DetectionScenario, name: str, placements: list[Placement], printed: float
) -> Claim:
    def read(further: float, basis: rules.Basis) -> tuple[ClaimValue, Ruling]:
        # Losing a point's strongest sensor is the worst break there.
        supplies = (np.sort(strengths(room.chances(p, further=further))) for p in placements)
        left = [float(supply[:, :-1].sum(axis=1).min()) for supply in supplies]
        reading = ClaimValue.of(float(np.median(left)), "", 3, (min(left), max(left)))
        if len(left) > 1:
            return reading, rules.within(printed, (min(left), max(left)), basis)
        return reading, rules.near(printed, left[0], basis)

    as_written, ruling = read(0.0, _WEAK if len(placements) > 1 else _FLOOR)
    displaced, second = read(room.displacement, _DISPLACED)
    return Claim(
        where="Section IV-C",
        statement=f"The weakest point under {name}, after the worst single break.",
        published=ClaimValue.printed(printed),
        computed=as_written,
        ruling=rules.any_reading(ruling, second),
        note=f"At displaced distances it is {displaced.text}.",
    )


def shop_floor(audit: Audit, paper: Published) -> Topic:
    table = paper["shop_floor"]
    found = RoomDesigns.find(audit, room_of("shop-floor", table["sensors"]), 5)
    methods, claims = _at_targets(audit, found, paper["table_5"]["targets"], 5), []
    for rival, printed in table["gains"].items():
        for key, words, over_targets in (
            ("mean", "on average", np.mean),
            ("largest", "at the best of ten targets", np.max),
        ):
            statement = f"What RESPIRE++ gains over {_NAMES[rival]}, {words}."
            sets = over_targets(methods.gains(rival), axis=1)
            weak = over_targets(methods.gains("weak"), axis=1) if rival == "max-points" else None
            claims.append(
                _by_chance("Fig. 8", statement, printed[key] / 100, sets, "%", _FLOOR, weak)
            )
    for method, printed in table["weakest"].items():
        own = methods.placements[method]
        placements = own + found.weak_ties if method == "max-points" else own[:1]
        claims.append(_weakest_point(found.room, _NAMES[method], placements, printed))
    gains, printed = methods.gains("max-points"), table["gains"]["max-points"]
    weak_gains = methods.gains("weak")
    return Topic(
        title="The shop floor",
        finding=f"Over a typical tied max-points design, RESPIRE++ gains "
        f"{digits_of(gains.mean(), '%', 2)} on average and "
        f"{digits_of(gains.max(axis=1).mean(), '%', 2)} at the best of ten targets. Over "
        f"a weak tie it gains {digits_of(weak_gains.mean(), '%', 2)} and "
        f"{digits_of(weak_gains.max(axis=1).mean(), '%', 2)}; the paper has "
        f"{printed['mean']}% and {printed['largest']}%.",
        claims=claims,
    )
