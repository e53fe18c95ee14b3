"""The fewest TDoA anchors that meet a requirement on the airport pier, searched or spread evenly.

Anchors are synchronised over the air, and a tenth of them are down. All are judged on replications
that the search did not see.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measurement import Measurement
from benchmarks.public_data import DATA, is_at_hand
from sensorproof.analysis.results import Results
from sensorproof.study.reading.loading import build_study
from sensorproof.study.run import run_study

EVEN_COUNTS = range(40, 125, 4)
PIER = {
    "scenario": {
        "kind": "trilateration",
        "technique": "tdoa",
        "site_height": 3,
        "point_height": 1.2,
        "p_fail": 0.1,
        "wall_effect": 2,
        "max_range": 40,
        "floor": {
            "path": str(DATA / "sfo-pier-g" / "boarding_area_G.geojson"),
            "site_spacing": 6,
            "point_spacing": 4,
        },
    },
    "stress": {
        "name": "in use",
        "targets": {"model": "waypoint", "count": 30, "dwell": "3 min"},
        "noise": "uwb",
        "simulation": {"anchors": 6},
    },
    "requirement": {"metric": "within_tolerance", "at_least": "95%", "stress": "in use"},
    "simulation": {"replications": 150, "duration": "20 min", "sample_interval": "20 s"},
}


def _run(design: dict[str, Any]) -> tuple[bool, str, Results]:
    results = run_study(build_study({**PIER, "design": {"name": "d", **design}}, Path()), workers=2)
    (check,) = results.requirements
    return check.verdict == "met", f"{check.value:.1%} within 1 m, {check.verdict}", results


def measure() -> Iterator[Measurement]:
    if not is_at_hand():
        return
    for even in EVEN_COUNTS:
        met, detail, _ = _run({"method": "even", "count": even})
        if met:
            break
    yield Measurement(
        "TDoA on the pier: an even layout, in steps of 4", even, "anchors", detail=detail
    )
    met, detail, results = _run({"method": "cheapest", "time_limit": 60})
    count = len(results.designs[0].sensors) if met else float("inf")
    yield Measurement(
        "The same by `cheapest`, in 60 s", count, "anchors", "at most", even - 1, detail
    )
