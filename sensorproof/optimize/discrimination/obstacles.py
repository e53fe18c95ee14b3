"""Why a field has no design at any price, and the radius that would help."""

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import InfeasibleError, listing
from sensorproof.optimize.covering import CoveringModel, cover_within_limits
from sensorproof.optimize.discrimination.rows import NO_PAIR, PairRows
from sensorproof.optimize.method import Search
from sensorproof.scenarios.discrimination import DiscriminationScenario
from sensorproof.scenarios.discrimination.codes import lookalikes, splitters
from sensorproof.scenarios.tolerance import TOLERANCE

_EXAMINED = 200
"""Pairs for which a better radius is sought."""


def inseparable_pairs(scenario: DiscriminationScenario, survive: int, known: Ints) -> Ints:
    """Pairs that no more than `survive` sites can split, from among `known` and the likeliest."""
    offered = scenario.hearing[:, scenario.allowed]
    twins = [np.column_stack([group[:-1], group[1:]]) for group in lookalikes(offered)]
    pairs = np.unique(np.concatenate([known, *twins]), axis=0)
    model = CoveringModel.of(scenario, splitters(scenario.hearing, pairs), 1 + survive)
    return pairs[model.unreachable()]


def require_possible(scenario: DiscriminationScenario, survive: int, known: Ints) -> None:
    """Raise `InfeasibleError` for points that cannot be heard or, with no budget, told apart."""
    sites = np.unique(scenario.candidates.site[scenario.allowed])
    if len(unheard := CoveringModel.of(scenario, scenario.hearing, 1 + survive).unreachable()):
        who = f"Fewer than {survive + 1} sites" if survive else "No site"
        names = listing(scenario.points.ids[row] for row in unheard)
        radius = _radius_to_hear(scenario, sites, unheard, survive)
        remedy = (
            f"Add a radius of {_length(scenario, radius)}, or sites nearer to them."
            if np.isfinite(radius)
            else "No radius would do: add or allow sites in sight of them."
        )
        raise InfeasibleError(f"{who} can hear point {names}. {remedy}")
    if not scenario.budgeted and len(pairs := inseparable_pairs(scenario, survive, known)):
        who = f"Fewer than {survive + 1} sites" if survive else "No sensor"
        raise InfeasibleError(
            f"{who} can tell {scenario.name_pairs(pairs)}. "
            f"{_split_remedy(scenario, sites, pairs[:_EXAMINED], survive)}, "
            "or set a budget to accept the smallest error that remains."
        )


def require_within_limits(
    scenario: DiscriminationScenario, search: Search, survive: int = 0
) -> None:
    """For a heuristic that has failed: raise `InfeasibleError` if every method would have."""
    rows, tolerated = PairRows(scenario, survive), np.inf if scenario.budgeted else NO_PAIR
    cover_within_limits(
        rows.model(tolerated),
        search,
        rows.requirement,
        missing_rows=lambda placement: rows.missing(placement, tolerated),
    )


def _radius_to_hear(
    scenario: DiscriminationScenario, sites: Ints, points: Ints, survive: int
) -> float:
    if len(sites) <= survive:
        return np.inf
    batches = np.array_split(points, min(len(points), 1 + len(points) * len(sites) // 10**6))
    return max(
        float(np.sort(scenario.link_lengths(sites, batch), axis=0)[survive].max())
        for batch in batches
    )


def _split_remedy(scenario: DiscriminationScenario, sites: Ints, pairs: Ints, survive: int) -> str:
    lengths = np.stack([scenario.link_lengths(sites, side) for side in pairs.T])
    near, far = np.sort(lengths, axis=0)

    def splits(radius: float) -> Bools:
        reach = radius * (1 + TOLERANCE)
        return np.asarray((near <= reach) & (far > reach))

    already = np.any([splits(radius) for radius in scenario.radii], axis=0)
    # A radius starts to split a pair when it reaches the nearer of the two.
    options = np.unique(_rounded_up(near[np.isfinite(near)] / scenario.frame.metres))
    options = options[:: 1 + len(options) * near.size // 10**8] * scenario.frame.metres
    helped = [int(((already | splits(radius)).sum(axis=0) > survive).sum()) for radius in options]
    if not any(helped):
        return "No radius would do: add sites that are nearer to one of the two, remove one of them"
    novelty = np.abs(options[:, None] - scenario.radii).min(axis=1)
    best = int(np.lexsort((novelty, np.negative(helped)))[0])
    radius = _length(scenario, options[best])
    if helped[best] == len(pairs):
        return f"Add a radius of {radius}"
    return f"Add a radius of {radius}, which splits {helped[best]} of {len(pairs)} pairs, or sites"


def _rounded_up(lengths: Floats) -> Floats:
    """To three significant digits, so that the figure shown is enough."""
    step = 10 ** (np.floor(np.log10(np.maximum(lengths, 0.01))) - 2)
    return np.asarray(np.maximum(np.ceil(lengths / step - 1e-7), 1) * step)


def _length(scenario: DiscriminationScenario, metres: float) -> str:
    return f"{_rounded_up(np.array(metres / scenario.frame.metres)):g} {scenario.frame.unit}"
