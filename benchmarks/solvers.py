"""Each hand-written exact solver beside HiGHS, on problems of the kind that it is kept for."""

from collections.abc import Iterator

from benchmarks.measurement import Measurement
from sensorproof.core.errors import Notes
from sensorproof.optimize.coverage import METHODS
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.detection import Respire
from sensorproof.scenarios.coverage import paper_scenario
from sensorproof.scenarios.detection import DetectionSettings

ALLOWANCE = 10
"""HiGHS is stopped once it has had this many times our time: the comparison is settled by then."""


def compared(what, scenarios, ours, highs) -> Measurement:
    own = [solve_design(scenario, ours) for scenario in scenarios]
    assert all(design.status == "optimal" for design in own)
    general = [
        solve_design(scenario, highs, time_limit=ALLOWANCE * design.seconds)
        for scenario, design in zip(scenarios, own, strict=True)
    ]
    seconds, theirs = (sum(design.seconds for design in designs) for designs in (own, general))
    proved = sum(design.status == "optimal" for design in general)
    detail = f"{seconds:.1f} s for {len(own)} proofs; HiGHS had {proved} after {theirs:.1f} s"
    return Measurement(f"HiGHS's time over {what}", theirs / seconds, "×", "at least", 2, detail)


def measure() -> Iterator[Measurement]:
    auto, milp = METHODS["auto"](), METHODS["milp"]()
    for method in (auto, milp):  # imports, and starts the solver's process
        solve_design(paper_scenario("A", 1, 7), method)
    for what, rows in (
        ("the coverage sweep's", [("A", 1, 9), ("A", 2, 8)]),
        ("the coverage tree's", [("B", 1, 8), ("B", 2, 7), ("C", 1, 8)]),
    ):
        yield compared(what, [paper_scenario(*row) for row in rows], auto, milp)
    rooms = [
        DetectionSettings(case=case, count=30).build(Notes())
        for case in ("small-room", "medium-room")
    ]
    yield compared("the maximin tree's", rooms, Respire(), Respire(backend="highs"))
