"""Quality short of a complete code: within a budget, and after a failure."""

from dataclasses import replace
from itertools import product

import numpy as np

from sensorproof.claims import rules
from sensorproof.claims.audit import Audit, Published
from sensorproof.claims.papers.discrimination.fields import field_of, smallest_code, spoken
from sensorproof.claims.records import Claim, ClaimValue, Topic, digits_of
from sensorproof.optimize.discrimination import WeightingSearch
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.discrimination.scenario import DiscriminationScenario, regional

_BUDGETS = (14, 18)
_P_FAIL = 0.05

_REGIONS = rules.stand_in(
    "the paper's map of regions is not in the text, so this is our own, with its weights. Both "
    "designs are scored with those weights: under its own, the uniform design would lose unfairly."
)


def differential(audit: Audit, paper: Published) -> Topic:
    claims, wins = [], 0
    found: tuple[list[Design], list[Design]] = [], []
    figures = list(enumerate(paper["figures_6_and_7"]["radius_sets"], 6))
    for (figure, radii), budget in product(reversed(figures), _BUDGETS):
        graded = field_of(case="10x15-regions", radii=radii, budget=budget)
        designs = [
            _best_so_far(audit, field, earlier)
            for field, earlier in zip((graded, replace(graded, weights=())), found, strict=True)
        ]
        scored = [graded.details(graded.placement(design.sensors)) for design in designs]
        errors = [details["largest_weighted_error"] for details in scored]
        levels = [details["quality_level"] for details in scored]
        located = audit.simulate(graded, designs, regional("located_share", "A"), 10)
        wins += errors[0] < errors[1]
        claims.append(
            Claim(
                where=f"Fig. {figure}",
                statement=f"With {budget} sensors of {spoken(radii)}, designing for graded "
                "quality gives no more weighted error than designing for uniform quality.",
                computed=ClaimValue.of(errors, digits=3),
                simulated=ClaimValue.of([estimate.value for estimate in located], "%", 3),
                # At the optimum this cannot fail, so a failure is that of our search.
                ruling=rules.reached(errors[0] <= errors[1], True, _REGIONS),
                note=f"They reach levels {levels[0]} and {levels[1]} of quality. Simulated are "
                "the shares located in the first region, in which nothing is random.",
            )
        )
    return Topic(
        title="Differential against uniform quality",
        finding=f"Designing for graded quality gives the smaller weighted error in {wins} of "
        f"{len(claims)} cases.",
        claims=claims,
    )


def _best_so_far(audit: Audit, field: DiscriminationScenario, earlier: list[Design]) -> Design:
    """Searches once more. The `earlier` designs, to which this adds, had no other radii."""
    earlier.append(audit.design(field, WeightingSearch(), 3))
    placed = [(field.placement(design.sensors), design) for design in earlier]
    allowed = [(field.objective(p), design) for p, design in placed if not field.violations(p)]
    return min(allowed, key=lambda scored: scored[0])[1]


def one_failure(audit: Audit, paper: Published) -> Topic:
    radii = paper["figures_6_and_7"]["radius_sets"][0]
    field = field_of(case="10x15", radii=radii)
    code = smallest_code(audit, field)
    sturdy = audit.design(field, WeightingSearch(survive=1), 3)
    placement = field.placement(code.sensors)
    remainders = [placement[:n] + placement[n + 1 :] for n in range(len(placement))]
    shares = [field.expected(rest)["located_share"] for rest in remainders]
    fatal = sum(share < 1 for share in shares)

    failing = field_of(case="10x15", radii=radii, p_fail=_P_FAIL)
    [known] = audit.simulate(failing, [code], "located_share", 300)
    unnoticed = {"simulation": {"knows_outages": False}}
    [misplaced] = audit.simulate(failing, [code], "misplaced_share", 300, unnoticed)
    exact = failing.expected(placement).get("located_share")
    down = f"With each sensor down {_P_FAIL:.0%} of the time"
    claims = [
        Claim(
            where="Section 3",
            statement="A smallest code still locates every point after one failure. The mean "
            "share located is shown.",
            computed=ClaimValue.of(np.mean(shares).item(), "%", 3),
            ruling=rules.holds(not fatal),
            note=f"On the 10 × 15 grid, with {spoken(radii)}. The paper does not treat failures.",
            implied=True,
        ),
        Claim(
            where="Section 3",
            statement=f"{down}, it locates every target.",
            computed=None if exact is None else ClaimValue.of(exact, "%", 3),
            simulated=ClaimValue.simulated(known, "%", 3),
            ruling=rules.holds(rules.agrees(known, 1.0)),
            implied=True,
        ),
        Claim(
            where="Section 3",
            statement=f"{down} unnoticed, it puts no target at a wrong point.",
            simulated=ClaimValue.simulated(misplaced, "%", 3),
            ruling=rules.holds(rules.agrees(misplaced, 0.0)),
            implied=True,
        ),
    ]
    return Topic(
        title="What one failure does",
        finding=f"Of the {len(placement)} sensors in our smallest code, {fatal} break it by "
        f"failing alone, which leaves {digits_of(np.mean(shares).item(), '%', 3)} of points "
        f"located. Our smallest code that survives any one failure has {len(sturdy.sensors)}.",
        claims=claims,
    )
