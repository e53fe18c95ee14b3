"""The pieces of a search that run side by side on workers."""

from dataclasses import dataclass

from sensorproof.core.clock import CLOCK
from sensorproof.optimize.metric_search.annealing import Annealer, Schedule
from sensorproof.optimize.metric_search.choices import Choices
from sensorproof.optimize.metric_search.enumeration import enumerate_placements
from sensorproof.optimize.metric_search.objective import Objective, Tuning
from sensorproof.optimize.metric_search.shortlist import Scored
from sensorproof.scenarios.sites import Placement

_GROWING_SHARE = 0.4
"""Of a chain's time, the most that greedy steps take before they begin to hurry."""


@dataclass(frozen=True)
class AnnealingChain:
    start: Placement
    seed: int
    schedule: Schedule
    budget: float | None
    max_sensors: int | None


def anneal_chain(
    problem: tuple[Objective, Choices], tuning: Tuning, chain: AnnealingChain
) -> tuple[list[Scored], bool]:
    """The best placements met, and whether the clock cut the chain short."""
    started, (objective, choices), schedule = CLOCK.now(), problem, chain.schedule
    annealer = Annealer(objective.tuned(tuning), choices, chain.start, chain.seed, schedule.shrink)
    annealer.shortlist.entries.clear()
    if not annealer.fit(choices.within(chain.budget, chain.max_sensors)):
        return [], False
    annealer.grow(started + _GROWING_SHARE * schedule.seconds, until_kept=schedule.shrink)
    hurried = annealer.anneal(schedule, started + schedule.seconds)
    return annealer.shortlist.entries, hurried


def enumerate_share(
    problem: tuple[Objective, Choices],
    tuning: Tuning,
    cost_first: bool,
    seconds: float,
    share: int,
    of: int,
) -> tuple[list[Scored], bool]:
    """The best placements of the share, and whether the clock cut it short."""
    objective, choices = problem
    shortlist, whole = enumerate_placements(
        objective.tuned(tuning), choices, cost_first, seconds, share, of
    )
    return shortlist.entries, not whole
