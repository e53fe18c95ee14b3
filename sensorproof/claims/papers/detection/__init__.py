"""Gungor, Rosing and Aksanli: the four rooms and the shop floor."""

from collections.abc import Iterator

from sensorproof.claims import rules
from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.papers.detection.broken import broken_sensors
from sensorproof.claims.papers.detection.designs import WALLS_ONLY, RoomDesigns, room_of, spoken
from sensorproof.claims.papers.detection.targets import random_targets, shop_floor
from sensorproof.claims.records import Claim, ClaimValue, Topic
from sensorproof.core.errors import listing
from sensorproof.optimize.detection import Fewest
from sensorproof.scenarios.design import Design

_ROOMS = rules.convention(WALLS_ONLY)


def check(audit: Audit, paper: Published) -> Iterator[Topic]:
    audit.begin("Detection: the fewest sensors")
    fewest = {r: audit.design(room_of(r), Fewest(), 15, proof=True) for r in paper["rooms"]}
    yield _fewest(list(fewest.values()), paper)
    by_room = {}
    for room in paper["rooms"]:
        audit.begin(f"Detection: the {spoken(room)}")
        for count in paper["counts"]:
            by_room[room, count] = RoomDesigns.find(audit, room_of(room, count), 1.5)
    yield from broken_sensors(by_room, paper)
    audit.begin("Detection: random targets")
    yield random_targets(audit, by_room, paper)
    audit.begin("Detection: the shop floor")
    yield shop_floor(audit, paper)


def _fewest(designs: list[Design], paper: Published) -> Topic:
    claims = [
        Claim(
            where="Section IV-C",
            statement=f"The fewest sensors that serve every point of the {spoken(room)}.",
            published=ClaimValue.printed(printed),
            computed=ClaimValue.of(design.objective),
            ruling=rules.minimum(printed, design.objective, design.bound, _ROOMS),
        )
        for room, printed, design in zip(paper["rooms"], paper["fewest"], designs, strict=True)
    ]
    return Topic(
        title="The fewest sensors",
        finding="With sensors on the walls only, the rooms take "
        f"{listing(len(design.sensors) for design in designs)}; the paper has "
        f"{listing(paper['fewest'])}.",
        claims=claims,
        central=True,
    )
