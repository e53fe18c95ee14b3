"""Table 1, and whether a better accuracy score means a smaller error in metres."""

from dataclasses import replace
from typing import Any

import numpy as np

from sensorproof.analysis import wording
from sensorproof.analysis.estimates import Estimate, combine
from sensorproof.claims import rules
from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.records import Claim, ClaimValue, Plot, Series, Topic, digits_of
from sensorproof.core.errors import Notes
from sensorproof.optimize.random_design import RandomDesign
from sensorproof.optimize.trilateration import TrilaterationExact
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.trilateration import Trilateration, TrilaterationSettings

_SMALL_EPSILON = 0.001
_RANDOM_DESIGNS = 20
_REPLICATIONS = 60
_LOOKS = {"duration": 60, "sample_interval": 1, "tolerance": 0.2}
_ROAMING = {
    "targets": {"model": "waypoint"},
    "noise": {"model": "gaussian", "sd": 0.05},
    "simulation": _LOOKS,
}

_GRIDS = rules.convention(
    "epsilon is 1, which was chosen because it fits Table 1. Our instances still differ slightly "
    "from the paper's, so a lower value is not a better solution."
)
_UNPROVED = rules.convention(
    "where the paper's design is not proved optimal, its count passes if a design of that size "
    "lies within the paper's own gap of our optimum."
)
_LITERAL = rules.convention(f"where the text is taken at its word, epsilon is {_SMALL_EPSILON}.")
_RANGING = rules.convention(
    "on the largest grid, targets are fixed by least squares from their three nearest working "
    "sensors, with ranges that err by 0.05 of a cell. They roam the square, unless a row says "
    "otherwise. A good fix is unambiguous and within 0.2 of a cell."
)


def case(name: str, **keys: Any) -> Trilateration:
    return TrilaterationSettings.model_validate({"case": name, **keys}).build(Notes())


def _best(audit: Audit, grid: Trilateration) -> Design:
    return audit.design(grid, TrilaterationExact(), 20, proof=True)


def _manhattan(grid: Trilateration) -> Trilateration:
    """Another reading of the failure probabilities, which Fig. 4's p of 0.15 suggests."""
    sites = grid.sites
    steps = np.abs(sites.coordinates - sites.coordinates.mean(axis=0)).sum(axis=1)
    p_fail = np.interp(steps, [steps.min(), steps.max()], [sites.p_fail.max(), sites.p_fail.min()])
    return replace(grid, sites=replace(sites, p_fail=p_fail))


def _sensor_count(audit: Audit, row: Published, best: Design) -> Claim:
    ruling, note = rules.as_printed(row["sensors"], len(best.sensors), 1, _GRIDS), ""
    if (gap := row["bound"] / row["objective"] - 1) > 0:
        as_many = _best(audit, case(f"grid-{row['grid']}", max_sensors=row["sensors"]))
        loss = 1 - as_many.objective / best.objective
        ruling = rules.any_reading(ruling, rules.holds(loss <= gap, _UNPROVED))
        note = (
            f"The paper leaves a gap of {digits_of(gap, '%', 3)}. Our best design with "
            f"{row['sensors']} sensors is within {digits_of(loss, '%', 2)} of the optimum."
        )
    return Claim(
        where="Table 1",
        statement=f"The sensors in that design, on the {row['grid'].replace('x', ' × ')} grid.",
        published=ClaimValue.printed(row["sensors"]),
        computed=ClaimValue.of(len(best.sensors)),
        ruling=ruling,
        note=note,
    )


def table_1(audit: Audit, paper: Published) -> Topic:
    claims, offsets = [], []
    for row in paper["table_1"]:
        grid, name = case(f"grid-{row['grid']}"), row["grid"].replace("x", " × ")
        design = _best(audit, grid)
        [accuracy] = audit.simulate(grid, [design], "accuracy", 300)
        objective = Estimate.linear(design.cost - accuracy.value, -accuracy.influence)
        offsets.append(abs(design.objective / row["objective"] - 1))
        by_steps = _best(audit, _manhattan(grid)).objective
        claims += [
            Claim(
                where="Table 1",
                statement=f"The best objective on the {name} grid.",
                published=ClaimValue.printed(row["objective"]),
                computed=ClaimValue.of(round(design.objective, 2), digits=5),
                simulated=ClaimValue.simulated(objective),
                ruling=rules.witnessed(
                    rules.near(row["objective"], design.objective, _GRIDS),
                    objective,
                    design.objective,
                ),
                note=f"Ours is {wording.standing(design)}. With p by Manhattan distance it is "
                f"{digits_of(round(by_steps, 2), digits=5)}.",
            ),
            _sensor_count(audit, row, design),
        ]
    row = paper["table_1"][1]
    literal = case(
        f"grid-{row['grid']}", accuracy={"model": "inverse_square", "epsilon": _SMALL_EPSILON}
    )
    objective_then = _best(audit, literal).objective
    claims += [
        Claim(
            where="Section 4.1",
            statement="Table 1 follows with epsilon “a small positive number”. The second grid "
            f"is shown, at {_SMALL_EPSILON}.",
            published=ClaimValue.printed(row["objective"]),
            computed=ClaimValue.of(objective_then),
            ruling=rules.near(row["objective"], objective_then, _LITERAL),
            note="Table 1 needs a score of 2/3 at the nearest sites. With a small epsilon, "
            "1/(d² + ε) and 1/(d + ε)² give 2, and 1/(d + ε) gives 1.41. Sensors one cell above "
            "the floor would give 2/3, but the paper mentions no height.",
        ),
        _combination(paper["figure_4"]),
        Claim(
            where="Table 1",
            statement="The times, and that CPLEX fails beyond the smallest grid.",
            ruling=rules.unpublished("They depend on the authors' code, solver and machine."),
        ),
    ]
    return Topic(
        title="The grids",
        finding=f"With epsilon = 1, every objective of Table 1 is met within "
        f"{digits_of(max(offsets), '%', 2)}. With the small epsilon that the text asks for, the "
        f"second grid scores {digits_of(objective_then)}, not {digits_of(row['objective'])}.",
        claims=claims,
    )


def _combination(figure: Published) -> Claim:
    grid = case("grid-3x3")
    chance, by_steps = (
        next(
            combination.probability
            for combination in reading.combinations(grid.placement(figure["installed"]), "p1")
            if set(combination.sites) == set(figure["working"])
        )
        for reading in (grid, _manhattan(grid))
    )
    return Claim(
        where="Fig. 4",
        statement="On the 3 × 3 grid, the chance that the first point uses sensors 5, 6 and 8.",
        published=ClaimValue.printed(figure["probability"]),
        computed=ClaimValue.of(chance, digits=3),
        ruling=rules.any_reading(
            *(rules.near(figure["probability"], ours, _GRIDS) for ours in (chance, by_steps))
        ),
        note=f"With p by Manhattan distance it is {digits_of(by_steps, digits=3)}. The paper's "
        "product has two factors of 0.75, though it gives no p above 0.2.",
    )


def _over_random(what: str, played: list[Estimate], unit: str, sign: int = 1) -> Claim:
    """`played` has the best-scoring design first. `sign` is -1 where less is better."""
    others = len(played) - 1
    lead = combine(played, [sign, *[-sign / others] * others])
    return Claim(
        where="Section 2",
        statement=f"The best-scoring design gives {what} than random designs of its size. Its "
        f"lead is shown{', in percentage points' * (unit == '%')}.",
        simulated=ClaimValue.simulated(lead, unit, 3),
        ruling=rules.positive(lead, _RANGING),
        implied=True,
    )


def position_error(audit: Audit, paper: Published) -> Topic:
    from scipy.stats import spearmanr

    grid, metric = case(f"grid-{paper['table_1'][-1]['grid']}"), "within_tolerance"
    best = _best(audit, grid)
    tuned = audit.tuned(grid, best, _ROAMING, metric=metric, time_limit=audit.seconds(15))
    chance = RandomDesign(count=len(best.sensors))
    drawn = [audit.design(grid, chance, 5, name=str(n)) for n in range(_RANDOM_DESIGNS)]
    designs = [best, tuned, *drawn]
    good = audit.simulate(grid, designs, metric, _REPLICATIONS, _ROAMING)
    scores = [grid.expected(grid.placement(design.sensors))["accuracy"] for design in designs]
    shares = [estimate.value for estimate in good]
    correlation = spearmanr(scores[2:], shares[2:], alternative="greater")
    over_tuned = combine(good[:2], [1, -1])
    rivals, standing = [best, *drawn], {"noise": _ROAMING["noise"], "simulation": _LOOKS}
    claims = [
        _over_random(
            "the model's own points more good fixes",
            audit.simulate(grid, rivals, metric, _REPLICATIONS, standing),
            "%",
        ),
        _over_random("roaming targets more good fixes", [good[0], *good[2:]], "%"),
        _over_random(
            "roaming targets a smaller median error",
            audit.simulate(grid, rivals, "median_error", _REPLICATIONS, _ROAMING),
            "cells",
            sign=-1,
        ),
        Claim(
            where="Section 2",
            statement="Among those random designs, a higher score goes with more good fixes. "
            "The rank correlation is shown.",
            simulated=ClaimValue.of(correlation.statistic, digits=2),
            ruling=rules.holds(correlation.pvalue < 0.05, _RANGING),
            note=f"Of {len(drawn)} designs. It must be above zero at the 5% level.",
            implied=True,
        ),
        Claim(
            where="Section 2",
            statement="The best-scoring design gives more good fixes than one tuned against the "
            "simulator, at no more cost. Both scores, and its lead in points, are shown.",
            computed=ClaimValue.of(scores[:2]),
            simulated=ClaimValue.simulated(over_tuned, "%", 3),
            ruling=rules.positive(over_tuned, _RANGING)
            if tuned.sensors != best.sensors
            else rules.undecided(),
            implied=True,
        ),
    ]
    groups = np.array(["best score", "tuned", *["random"] * len(drawn)])
    plot = Plot(
        title="Score against good fixes",
        caption=f"Each mark is a design of at most {len(best.sensors)} sensors.",
        x_label="accuracy score",
        y_label="good fixes",
        y_unit="%",
        x=scores,
        series=[
            Series(
                name=name, y=[s if g == name else None for s, g in zip(shares, groups, strict=True)]
            )
            for name in dict.fromkeys(groups.tolist())
        ],
    )
    return Topic(
        title="Score against position error",
        finding="The best-scoring design gives roaming targets a good fix in "
        f"{digits_of(shares[0], '%', 3)} of attempts, and random ones in "
        f"{digits_of(np.mean(shares[2:]).item(), '%', 3)}. One tuned "
        f"against the simulator scores {digits_of(1 - scores[1] / scores[0], '%', 2)} less, and "
        f"gives {digits_of(shares[1], '%', 3)}.",
        claims=claims,
        plots=[plot],
    )
