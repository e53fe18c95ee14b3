"""Kim and Park: Table 5-3, and the two control groups that the paper describes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

from sensorproof.claims import rules
from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.publications import published_table
from sensorproof.claims.records import Claim, ClaimValue, Plot, Series, Topic, digits_of
from sensorproof.core.errors import SensorproofError
from sensorproof.optimize.coverage import BranchAndCut, CoverageAuto, Pattern
from sensorproof.optimize.coverage.formulations import formulate
from sensorproof.optimize.coverage.problem import CoverageProblem
from sensorproof.optimize.milp import solve_relaxation
from sensorproof.scenarios.coverage import CoverageScenario, paper_scenario

_TABLE = "Table 5-3"
_CONTROLLED_SIZES, _FULL_CONTROLLED_SIZES = (5, 6), (5, 6, 7)
_DECIMALS = 3

_ROUNDED = rules.convention(
    f"where the exact bound differs, signals are rounded to {_DECIMALS} decimals. The paper does "
    "not say so; we chose it because it fits."
)
_REPAIRS = rules.convention(
    "short points are repaired in row order, which the paper leaves open. The pattern's centre is "
    "at half the size rounded up, where its text rounds down; we chose this because it fits."
)
_OUR_TREE = rules.convention(
    "the paper prints no figures for its control groups, so these are the nodes of our own "
    "branch and cut, summed over the problems that every variant finishes."
)
_VARIANTS = {
    "neither": BranchAndCut(
        gomory_cuts=False, cover_cuts=False, gub_cover_cuts=False, isomorphism_pruning=False
    ),
    "cuts": BranchAndCut(isomorphism_pruning=False),
    "cuts and pruning": BranchAndCut(),
}


@dataclass(frozen=True)
class _Row:
    printed: dict[str, str]
    scenario: CoverageScenario

    @property
    def name(self) -> str:
        return "problem {types}, requirement {required}, size {size}".format(**self.printed)

    def __getitem__(self, column: str) -> float:
        return float(self.printed[column])


def check(audit: Audit, paper: Published) -> Iterator[Topic]:
    rows = [
        _Row(row, paper_scenario(row["types"], int(row["required"]), int(row["size"])))
        for row in published_table(paper["table_5_3"])
    ]
    yield _optima(audit, rows)
    audit.begin("Coverage: relaxations and first designs")
    yield _relaxations(rows)
    yield _heuristic(audit, rows)
    audit.begin("Coverage: cuts and isomorphism pruning")
    yield _control_groups(audit, rows)


def _optima(audit: Audit, rows: list[_Row]) -> Topic:
    audit.runner.progress.begin("Coverage: the optima, row by row", len(rows))
    claims, matched, proved = [], 0, 0
    for row in rows:
        design = audit.design(row.scenario, CoverageAuto(), 8, proof=True)
        audit.runner.progress.advance(1)
        matched += design.cost == row["optimum"]
        proved += design.cost == row["optimum"] and design.status == "optimal"
        claims.append(
            Claim(
                where=_TABLE,
                statement=f"The least cost of {row.name}.",
                published=ClaimValue.printed(row["optimum"]),
                computed=ClaimValue.of(design.cost),
                ruling=rules.minimum(row["optimum"], design.cost, design.bound),
            )
        )
    return Topic(
        title="The optima",
        finding=f"We reach the printed optimum on {matched} of {len(rows)} rows, and prove it on "
        f"{proved} within this run's time limits.",
        claims=claims,
        central=True,
    )


def _relaxed(row: _Row, decimals: int | None = None) -> float:
    program = formulate(CoverageProblem(row.scenario))
    if decimals is not None:
        matrix = program.matrix.copy()  # its rows are divided by the requirement
        matrix.data = (matrix.data * row["required"]).round(decimals) / row["required"]
        program = replace(program, matrix=matrix)
    relaxed = solve_relaxation(program, time_limit=60)
    if relaxed.status != "optimal":
        raise SensorproofError(f"The relaxation of {row.name} was not solved in time.")
    return relaxed.objective


def _printed_elsewhere(value: float, row: _Row, rows: list[_Row]) -> str:
    """Names a row whose printed bound is our value for this one: the paper agrees with us there."""
    for other in rows:
        same_field = all(other[key] == row[key] for key in ("size", "required"))
        if same_field and abs(other["lp_bound"] - value) < 1e-3:
            return f"The paper prints our value for {other.name}."
    return ""


def _relaxations(rows: list[_Row]) -> Topic:
    claims, excess = [], []
    for row in rows:
        printed, value, note = row["lp_bound"], _relaxed(row), ""
        last_digit = 10.0 ** (len(str(int(printed))) - 4)  # the table has four digits
        ruling = rules.as_printed(printed, value, last_digit)
        if ruling.verdict == "not reproduced":
            rounded = _relaxed(row, _DECIMALS)
            ruling = rules.as_printed(printed, rounded, last_digit, _ROUNDED)
            note = f"With rounded signals it is {digits_of(rounded, digits=5)}."
        if ruling.verdict == "not reproduced":
            excess.append(printed / value - 1)
            if elsewhere := _printed_elsewhere(value, row, rows):
                note += f" {elsewhere}"
        claims.append(
            Claim(
                where=_TABLE,
                statement=f"The linear relaxation of {row.name}.",
                published=ClaimValue.printed(printed),
                computed=ClaimValue.of(value, digits=5),
                ruling=ruling,
                note=note,
            )
        )
    finding = (
        f"{len(rows) - len(excess)} of {len(rows)} printed bounds are those of the plain "
        f"relaxation, with signals exact or rounded to {_DECIMALS} decimals."
    )
    if higher := [share for share in excess if share > 0]:
        finding += (
            f" {len(higher)} are higher, by up to {digits_of(max(higher), '%', 2)}; the paper's "
            "solver may have tightened the rows first."
        )
    return Topic(title="The relaxations", finding=finding, claims=claims)


def _heuristic(audit: Audit, rows: list[_Row]) -> Topic:
    costs = [(row, audit.design(row.scenario, Pattern(centre="up"), 10).cost) for row in rows]
    literal = [audit.design(row.scenario, Pattern(), 10).cost for row in rows]
    claims = [
        Claim(
            where=_TABLE,
            statement=f"The heuristic's cost on {row.name}.",
            published=ClaimValue.printed(row["heuristic"]),
            computed=ClaimValue.of(cost),
            ruling=rules.as_printed(row["heuristic"], cost, 1, _REPAIRS),
            note="" if down == cost else f"With the centre rounded down it is {down:g}.",
        )
        for (row, cost), down in zip(costs, literal, strict=True)
    ]
    as_written = sum(down == row["heuristic"] for row, down in zip(rows, literal, strict=True))
    less = sum(cost < row["heuristic"] for row, cost in costs)
    more = sum(cost > row["heuristic"] for row, cost in costs)
    return Topic(
        title="The heuristic",
        finding=f"Our reading of the heuristic gives the printed cost on {len(rows) - less - more} "
        f"of {len(rows)} rows, less on {less} and more on {more}. With its centre rounded down, "
        f"as the text has it, {as_written} match.",
        claims=claims,
    )


def _control_groups(audit: Audit, rows: list[_Row]) -> Topic:
    sizes, nodes = _FULL_CONTROLLED_SIZES if audit.full else _CONTROLLED_SIZES, {}
    for row in rows:
        if row["size"] in sizes and row["required"] == 1:
            started = (audit.design(row.scenario, method, 4) for method in _VARIANTS.values())
            runs = list(takewhile(lambda run: run.status == "optimal", started))
            if len(runs) == len(_VARIANTS):
                nodes["{types}, {size}".format(**row.printed)] = [r.details["nodes"] for r in runs]
    plain, cut, pruned = (sum(counts[n] for counts in nodes.values()) for n in range(3))
    claims = [
        Claim(
            where="Section 5.1",
            statement=f"{part} the search tree smaller. Its nodes without and with are shown.",
            computed=ClaimValue.of([without, using], digits=8),
            ruling=rules.holds(using < without, _OUR_TREE) if nodes else rules.undecided(),
        )
        for part, without, using in (
            ("Cuts make", plain, cut),
            ("Isomorphism pruning makes", cut, pruned),
        )
    ]
    claims.append(
        Claim(
            where=_TABLE,
            statement="The numbers of cuts and nodes, and the times.",
            ruling=rules.unpublished("They depend on the authors' code, solver and machine."),
        )
    )
    plot = Plot(
        title="Nodes of the search",
        caption="With a requirement of 1. Fewer nodes need not mean less time.",
        x_label="problem and size",
        y_label="nodes",
        x=list(nodes),
        series=[
            Series(name=name, y=[counts[number] for counts in nodes.values()])
            for number, name in enumerate(_VARIANTS)
        ],
    )
    return Topic(
        title="Cuts and isomorphism pruning",
        finding=f"Over {len(nodes)} problems, the search takes {plain:,} nodes with neither, "
        f"{cut:,} with cuts, and {pruned:,} with pruning too.",
        claims=claims,
        plots=[plot] if nodes else [],
    )
