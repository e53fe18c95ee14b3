"""An, Xie and Ouyang: the grids, the airport's trends, and what the score says of errors."""

from collections.abc import Iterator

from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.papers.trilateration.airport import airport
from sensorproof.claims.papers.trilateration.grids import position_error, table_1
from sensorproof.claims.records import Topic


def check(audit: Audit, paper: Published) -> Iterator[Topic]:
    audit.begin("Trilateration: the grids")
    yield table_1(audit, paper)
    audit.begin("Trilateration: the airport")
    yield airport(audit, paper)
    audit.begin("Trilateration: score against position error")
    yield position_error(audit, paper)
