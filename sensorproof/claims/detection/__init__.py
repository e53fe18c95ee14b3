"""Gungor, Rosing and Aksanli: the four rooms and the shop floor."""

from collections.abc import Iterator

from sensorproof.analysis.claims import rules
from sensorproof.analysis.claims.records import Claim, Reading, Topic
from sensorproof.claims.bench import Bench, Published
from sensorproof.claims.detection.broken import broken_sensors
from sensorproof.claims.detection.contest import Contest, room_of, spoken
from sensorproof.claims.detection.targets import random_targets, shop_floor
from sensorproof.core.errors import listing
from sensorproof.optimize.detection import Fewest
from sensorproof.scenarios.design import Design


def check(bench: Bench, paper: Published) -> Iterator[Topic]:
    bench.begin("Detection: the fewest sensors")
    fewest = {r: bench.design(room_of(r), Fewest(), 15, proof=True) for r in paper["rooms"]}
    yield _fewest(list(fewest.values()), paper)
    contests = {}
    for room in paper["rooms"]:
        bench.begin(f"Detection: the {spoken(room)}")
        for count in paper["counts"]:
            contests[room, count] = Contest.held(bench, room_of(room, count), 1.5)
    yield from broken_sensors(contests, fewest, paper)
    bench.begin("Detection: random targets")
    yield random_targets(bench, contests, paper)
    bench.begin("Detection: the shop floor")
    yield shop_floor(bench, paper)


def _fewest(designs: list[Design], paper: Published) -> Topic:
    claims = [
        Claim(
            where="Section IV-C",
            statement=f"The fewest sensors that serve every point of the {spoken(room)}.",
            published=Reading.printed(printed),
            computed=Reading.of(design.objective),
            ruling=rules.minimum(printed, design.objective, design.bound),
        )
        for room, printed, design in zip(paper["rooms"], paper["fewest"], designs, strict=True)
    ]
    return Topic(
        title="The fewest sensors",
        finding=f"The rooms take {listing(len(design.sensors) for design in designs)} sensors; "
        f"the paper has {listing(paper['fewest'])}.",
        claims=claims,
    )
