"""An, Xie and Ouyang: the grids, the airport's trends, and what the score says of errors."""

from collections.abc import Iterator

from sensorproof.analysis.claims.records import Topic
from sensorproof.claims.bench import Bench, Published
from sensorproof.claims.trilateration.airport import airport
from sensorproof.claims.trilateration.grids import position_error, table_1


def check(bench: Bench, paper: Published) -> Iterator[Topic]:
    bench.begin("Trilateration: the grids")
    yield table_1(bench, paper)
    bench.begin("Trilateration: the airport")
    yield airport(bench, paper)
    bench.begin("Trilateration: score against position error")
    yield position_error(bench, paper)
