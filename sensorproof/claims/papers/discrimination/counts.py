"""How many sensors a complete code takes: Figs. 5, 13 and 15."""

from sensorproof.claims import rules
from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.papers.discrimination.fields import field_of, smallest_code, spoken
from sensorproof.claims.records import Claim, ClaimValue, Topic
from sensorproof.core.errors import listing
from sensorproof.optimize.discrimination import (
    DiscriminationLagrangian,
    IdCode,
    Tiling,
    WeightingSearch,
)
from sensorproof.scenarios.discrimination import DiscriminationScenario

_ROWS = 10
_SLIGHTLY = 1e-3
_COMPARED_RADII = (1, 3, 5)

_BOUNDARY = rules.convention(
    "the CIQ tiling repeats a block that we compute, and its boundary is mended our way. The "
    "paper's block and mending are not in the text."
)
_SHAPES = rules.convention(
    f"the figure's values are not in the text. We take grids of {_ROWS} rows at radii "
    f"{listing(_COMPARED_RADII)}, and the better of ID-CODE's two orders, as the paper does."
)


def id_code_best(audit: Audit, field: DiscriminationScenario) -> float:
    orders = IdCode(order="ascending"), IdCode(order="descending")
    return min(audit.design(field, method, 20).cost for method in orders)


def _lagrangian(audit: Audit, field: DiscriminationScenario, seconds: float) -> tuple[float, bool]:
    """The cost, and whether time ran out before its iterations did."""
    design = audit.design(field, DiscriminationLagrangian(), seconds)
    return design.cost, design.seconds >= audit.seconds(seconds)


def sensor_counts(audit: Audit, paper: Published) -> Topic:
    square, printed = field_of(case="13x13"), paper["figure_13"]
    best = audit.design(square, WeightingSearch(), 15)
    tiling, (relaxed, cut_short) = (
        audit.design(square, Tiling(), 5),
        _lagrangian(audit, square, 4),
    )
    [located] = audit.simulate(square, [best], "located_share", 10)
    claims = [
        Claim(
            where="Fig. 13",
            statement="The sensors of radius 1 that tell all points of a 13 × 13 grid apart.",
            published=ClaimValue.printed(printed["lagrangian"]),
            computed=ClaimValue.of(best.cost),
            simulated=ClaimValue.simulated(located, "%"),
            ruling=rules.witnessed(
                rules.minimum(printed["lagrangian"], best.cost, best.bound), located, 1.0
            ),
            note="By our default search. The simulated value is the share of targets located.",
        ),
        Claim(
            where="Section 7",
            statement="The sensors that the CIQ tiling lays there, before its boundary is mended.",
            published=ClaimValue.printed(printed["ciq_tiled"]),
            computed=ClaimValue.of(tiling.details["tiled"]),
            ruling=rules.as_printed(printed["ciq_tiled"], tiling.details["tiled"], 1, _BOUNDARY),
        ),
        Claim(
            where="Fig. 13",
            statement="The sensors that it takes in all.",
            published=ClaimValue.printed(printed["ciq"]),
            computed=ClaimValue.of(tiling.cost),
            ruling=rules.any_reading(
                rules.near(printed["ciq"], tiling.cost, _BOUNDARY),
                rules.unpublished("The paper does not say how it mends the boundary."),
            ),
            note="We add the fewest that we can find.",
        ),
        Claim(
            where="Fig. 13",
            statement="The paper's Lagrangian heuristic takes fewer than the CIQ tiling.",
            published=ClaimValue.printed([printed["lagrangian"], printed["ciq"]]),
            computed=ClaimValue.of([relaxed, tiling.cost]),
            ruling=rules.reached(relaxed < tiling.cost, cut_short, _BOUNDARY),
        ),
    ]
    enough, costs = paper["figure_5"]["sensors"], []
    for radii in paper["figure_5"]["radius_sets"]:
        code = smallest_code(audit, field_of(case="10x15", radii=radii))
        costs.append(len(code.sensors))
        open_discs = field_of(case="10x15", radii=[radius - _SLIGHTLY for radius in radii])
        strict = smallest_code(audit, open_discs)
        dearer = max(code, strict, key=lambda design: design.cost)
        claims.append(
            Claim(
                where="Fig. 5",
                statement=f"The sensors of {spoken(radii)} that tell all points of a 10 × 15 "
                "grid apart.",
                published=ClaimValue.printed(enough),
                computed=ClaimValue.of(code.cost),
                ruling=rules.minimum(enough, dearer.cost, min(code.bound or 0, strict.bound or 0)),
                note=f"If a point at exactly the radius is not heard, it takes {strict.cost:g}; "
                "the larger count is judged. The paper says that this many are enough, not that "
                "they are the fewest.",
            )
        )
    return Topic(
        title="Sensors for a complete code",
        finding=f"The 13 × 13 grid takes {best.cost:g} sensors, against the paper's "
        f"{printed['lagrangian']}. With its three sets of radii the 10 × 15 grid takes "
        f"{listing(costs)}, against {enough}.",
        claims=claims,
    )


def against_id_code(audit: Audit, paper: Published) -> Topic:
    claims, totals = [], [0.0, 0.0]
    for points in paper["figure_15"]["points"]:
        fields = [field_of(grid=[points // _ROWS, _ROWS], radii=r) for r in _COMPARED_RADII]
        runs = [_lagrangian(audit, field, (points / 125) ** 2 + 0.3) for field in fields]
        ours, cut_short = [cost for cost, _ in runs], any(stopped for _, stopped in runs)
        theirs = [id_code_best(audit, field) for field in fields]
        totals = [totals[0] + sum(ours), totals[1] + sum(theirs)]
        never_more = all(a <= b for a, b in zip(ours, theirs, strict=True))
        claims.append(
            Claim(
                where="Fig. 15",
                statement=f"On {points} points, the Lagrangian heuristic takes fewer sensors "
                "than ID-CODE.",
                computed=ClaimValue(
                    text=f"{ClaimValue.of(ours).text} against {ClaimValue.of(theirs).text}",
                    values=(*ours, *theirs),
                ),
                ruling=rules.reached(never_more and ours != theirs, cut_short, _SHAPES),
                note="It must take fewer at some radius, and more at none.",
            )
        )
    claims.append(
        Claim(
            where="Fig. 12",
            statement="How the heuristic's time grows with the field and the radii.",
            ruling=rules.unpublished("It depends on the authors' code and machine."),
        )
    )
    return Topic(
        title="The comparison with ID-CODE",
        finding=f"Over all fields and radii, the Lagrangian heuristic takes {totals[0]:g} sensors "
        f"and ID-CODE {totals[1]:g}.",
        claims=claims,
    )
