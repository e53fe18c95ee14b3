"""The 54 problems of Kim and Park: the default method beside plain HiGHS, on one core each."""

import csv
from collections.abc import Iterator
from importlib import resources

from benchmarks.measurement import Measurement
from sensorproof.optimize.coverage import CoverageAuto, CoverageMilp
from sensorproof.optimize.design import solve_design
from sensorproof.scenarios.coverage import paper_scenario

Row = tuple[str, int, int]

QUICK_SECONDS = 10
PROOF_SECONDS = 600
PLAIN_ALLOWANCE = 3
"""HiGHS is stopped once it has had this many times our total: the comparison is settled by then."""


def published(column: str = "optimum") -> dict[Row, float]:
    table = resources.files("sensorproof.claims") / "published/kim-park-table.csv"
    rows = csv.DictReader(table.read_text(encoding="utf-8").splitlines())
    return {(r["types"], int(r["required"]), int(r["size"])): float(r[column]) for r in rows}


def _name(row: Row) -> str:
    return ",".join(map(str, row))


def measure() -> Iterator[Measurement]:
    optima = published()
    for method in (CoverageAuto(), CoverageMilp()):  # compiles, and starts the solver
        solve_design(paper_scenario("B", 1, 7), method)

    quick = {
        row: solve_design(paper_scenario(*row), CoverageAuto(), time_limit=QUICK_SECONDS)
        for row in optima
    }
    found = {
        row: at
        for row, design in quick.items()
        if (at := next((at for at, best, _ in design.trace if best == optima[row]), None))
        is not None
        and at <= QUICK_SECONDS
    }
    last = max(found, key=found.get)
    yield Measurement(
        f"Rows at the printed optimum within {QUICK_SECONDS} s",
        len(found),
        "rows",
        "at least",
        len(optima),
        f"the last after {found[last]:.1f} s ({_name(last)})",
    )

    full = {
        row: design
        if design.status == "optimal"
        else solve_design(paper_scenario(*row), CoverageAuto(), time_limit=PROOF_SECONDS)
        for row, design in quick.items()
    }
    total = sum(design.seconds for design in full.values())
    slowest = max(full, key=lambda row: full[row].seconds)
    yield Measurement(
        "Rows proved at the printed optimum",
        sum(d.status == "optimal" and d.objective == optima[row] for row, d in full.items()),
        "rows",
        "at least",
        len(optima),
        f"{total:.0f} s in all; the slowest {full[slowest].seconds:.1f} s ({_name(slowest)})",
    )

    plain, proved = 0.0, 0
    for row in sorted(optima, key=published("seconds").get):
        if (left := PLAIN_ALLOWANCE * total - plain) <= 0:
            break
        design = solve_design(paper_scenario(*row), CoverageMilp(), time_limit=left)
        plain, proved = plain + design.seconds, proved + (design.status == "optimal")
    stopped = "" if proved == len(optima) else ", and was stopped: the true ratio is lower"
    yield Measurement(
        "Time to prove all rows, over that of Formulation 2 on HiGHS",
        total / plain,
        "×",
        "at most",
        0.5,
        f"HiGHS proved {proved} rows in {plain:.0f} s{stopped}",
    )
