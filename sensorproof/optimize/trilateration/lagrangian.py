"""The paper's method: Lagrangian relaxation in branch and bound, with assignment subproblems.

An, Xie and Ouyang (2017), Section 3. Constraint (1b), that a point uses only installed sensors, is
priced. A point's subproblem is bounded by assigning sensors to backup levels (14), where sensor j
at level t earns gamma_jt. Prices follow the subgradient rule (7)-(8).

One correction. The printed gamma is a difference of two upper bounds on combination
probabilities, and that is no upper bound: with unequal failure probabilities it can fall below
what the sensor adds. Here the difference is taken first. Sensor j at level t adds exactly
`worth_j (1 - p_j) P(fewer than N of the t - 1 before it work)`, and the paper's own idea bounds
that probability: suppose that those t - 1 are the least reliable of the nearer sites.
"""

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.limits import refuse_above
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.optimize.trilateration.limits import IN, OPEN, OUT, Decisions
from sensorproof.optimize.trilateration.links import RankedLinks, list_links
from sensorproof.optimize.trilateration.tree import Incumbent, SiteNode, search_sites
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.scenarios.trilateration.backups import need_probabilities

MOST_PAIRS = 100_000
"""Sites times points, above which the method is refused."""

_SPARE_LEVELS = 13
"""Levels beyond N that hold one sensor each. All later ones are merged into one, of any size."""
_ROOT_ITERATIONS = 400
"""Subgradient steps at the root."""
_NODE_ITERATIONS = 40
"""Subgradient steps at any other node."""


class TrilaterationLagrangian(Method[Trilateration]):
    """The paper's Lagrangian relaxation with branch and bound."""

    def check(self, scenario: Trilateration) -> None:
        refuse_above(
            len(scenario.allowed) * len(scenario.points),
            MOST_PAIRS,
            "pairs of a site and a point for method 'lagrangian'",
            "Use the default method",
        )

    def solve(self, scenario: Trilateration, search: Search) -> Solution:
        incumbent, links = Incumbent(scenario, search), list_links(scenario)
        incumbent.prove(links.ceiling(scenario.sensors_used) - scenario.cost(incumbent.placement))
        # To begin with, a site's cost is shared among its links by their worth.
        prices = (
            links.worth
            * (scenario.sites.cost / (links.site_totals(links.worth) + 1e-100))[links.site]
        )
        root = SiteNode(incumbent.limits.decisions, incumbent.bound, prices)

        def expand(node: SiteNode) -> list[SiteNode]:
            return _expand(node, links, incumbent, is_root=node.multipliers is prices)

        return incumbent.solution(nodes=search_sites(root, expand, incumbent))


def level_gains(scenario: Trilateration, links: RankedLinks, decisions: Decisions) -> Floats:
    """Gamma, by link and level. The nearer sites that are decided in come before it for certain."""
    levels = min(scenario.sensors_used + _SPARE_LEVELS, links.longest) + 1
    p_fail = scenario.sites.p_fail[links.site]
    state = decisions[links.site]
    # Sorting by this key puts sites decided in first, then open ones from the least reliable.
    key = np.select([state == IN, state == OPEN], [2 + p_fail, p_fail], -1.0)
    before = np.full((len(links), levels), -1.0)
    for rank in range(1, links.longest):
        here = links.start[:-1][links.lengths > rank] + rank
        merged = np.column_stack([before[here - 1], key[here - 1]])
        before[here] = -np.sort(-merged, axis=1)[:, :levels]
    certain, possible = (before >= 2).sum(axis=1), (before >= 0).sum(axis=1)
    needed = need_probabilities(np.where(before < 0, 1.0, before % 2), scenario.sensors_used)
    level = np.arange(levels)
    reachable = (level >= np.minimum(certain, levels - 1)[:, None]) & (level <= possible[:, None])
    return np.asarray(((state != OUT) * links.worth * (1 - p_fail))[:, None] * needed * reachable)


def assign_levels(links: RankedLinks, gains: Floats, prices: Floats) -> tuple[float, Floats]:
    """The points' summed best profits over assignments, and the links that they use."""
    from scipy.optimize import linear_sum_assignment

    net = np.maximum(gains - prices[:, None], 0.0)
    # Any number of sensors can fall back on the last level, so the others compete for the excess.
    excess = np.maximum(net[:, :-1] - net[:, -1:], 0.0)
    earned = net[:, -1].copy()
    for point in range(links.points):
        span = links.of(point)
        rows, columns = linear_sum_assignment(excess[span], maximize=True)
        earned[span.start + rows] += excess[span][rows, columns]
    return float(earned.sum()), (earned > 0).astype(np.float64)


def _expand(
    node: SiteNode, links: RankedLinks, incumbent: Incumbent, *, is_root: bool
) -> list[SiteNode]:
    iterations = _ROOT_ITERATIONS if is_root else _NODE_ITERATIONS
    limits, decisions = incumbent.limits, node.decisions
    gains, is_open = level_gains(incumbent.scenario, links, decisions), (decisions == OPEN)
    priced, taken = is_open[links.site], decisions == IN
    best_prices = prices = node.multipliers * priced
    best, step_factor, stalled = np.inf, 1.0, 0
    shares = np.where(is_open, 0.5, taken)
    for iteration in range(iterations):
        earned, used = assign_levels(links, gains, prices)
        surplus, built = limits.best_purchase(links.site_totals(prices) - limits.cost, decisions)
        bound = earned + surplus - float(limits.cost @ taken)
        stalled += 1
        if bound < best:
            best, best_prices, stalled = bound, prices, 0
        elif stalled % (iterations // 20 + 2) == 0:
            step_factor /= 2
        shares += 0.1 * (built + taken - shares)
        if is_root:
            incumbent.prove(best)
        if is_root or iteration % 10 == 0:
            incumbent.offer(taken | (built == 1))
            incumbent.offer_shares(shares)
        direction = (used - built[links.site]) * priced
        direction[(prices <= 0) & (direction < 0)] = 0.0
        if best <= incumbent.cutoff or incumbent.search.expired or not direction.any():
            break
        step = step_factor * (bound - incumbent.profit) / float(direction @ direction)
        prices = np.maximum(prices + step * direction, 0.0)
    incumbent.offer(taken | (built == 1))
    node = SiteNode(decisions, min(node.bound, best), best_prices)
    priority = (np.minimum(shares, 1 - shares) + 1e-3) * links.site_totals(links.worth)
    site = int(np.where(is_open, priority, -1.0).argmax())
    return [node.child(site, decision) for decision in (IN, OUT)]
