"""Scores every placement within the limits, where they are few."""

from sensorproof.core.clock import CLOCK
from sensorproof.optimize.metric_search.choices import Choices
from sensorproof.optimize.metric_search.objective import Objective, Scorer
from sensorproof.optimize.metric_search.shortlist import Shortlist

_RUN = 64
"""Placements in a row that go to one share, since neighbours in the order are quick to score."""


def enumerate_placements(
    objective: Objective,
    choices: Choices,
    cost_first: bool,
    seconds: float,
    share: int = 0,
    of: int = 1,
) -> tuple[Shortlist, bool]:
    """The best of one share of the placements, and whether the whole share was scored in time."""
    deadline, shortlist = CLOCK.now() + seconds, Shortlist(cost_first)
    scorer, held = Scorer(objective, ()), set[int]()
    for number, placement in enumerate(choices.placements()):
        if number // _RUN % of != share:
            continue
        score = scorer.change(
            [*held.difference(placement)], [i for i in placement if i not in held]
        )
        scorer.keep()
        held, cost = set(placement), choices.total(placement)
        if shortlist.admits(cost, score):
            shortlist.add(placement, cost, score)
        if CLOCK.now() > deadline:
            return shortlist, False
    return shortlist, True
