"""Finds the best few of some sensors, without looking at the streams that will judge them."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from sensorproof.analysis.estimates import estimate
from sensorproof.core.errors import listing
from sensorproof.optimize.method import Search
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.study.questions.base import QuestionContext

_SCREENING_WORLDS = 30
_MOST_EXACT = 20_000
_MOST_SIMULATED = 300


class ScreeningMetric:
    """A quick value of the metric, lower being better: exact where it can be, else simulated."""

    def __init__(self, asked: QuestionContext) -> None:
        stress, metric, example = asked.stress, asked.metric, asked.placement
        self._experiment, self._metric = stress.experiment, metric
        simulator, plan = stress.experiment.simulator, stress.plan
        scenario = simulator.scenario if plan.failures else simulator.scenario.without_failures
        certain = simulator.repeats_world and not plan.failures
        model = asked.study.stresses[0].plan
        modelled = plan.failures in ((), model.failures) and plan.conditions == model.conditions
        self._formula = None
        if modelled and not certain and scenario.expected_value(example, metric.name) is not None:
            self._formula = scenario.expected_value
        self.exact = certain or self._formula is not None
        count = 1 if self.exact else _SCREENING_WORLDS
        self._worlds = list(self._experiment.worlds(range(count), "question search"))

    def loss(self, placement: Placement, broken: Placement = ()) -> float:
        if self._formula:
            working = tuple(index for index in placement if index not in broken)
            if (value := self._formula(working, self._metric.name)) is not None:
                return self._metric.loss(value)
            self.exact, self._formula = False, None
            self._worlds = list(
                self._experiment.worlds(range(_SCREENING_WORLDS), "question search")
            )
        [tally] = self._experiment.play([placement], self._worlds, broken=[broken])
        found = estimate(tally, self._experiment.metrics, self._metric.name)
        if not found:
            return 0.0 if self._metric.zero_if_unseen else np.inf
        return self._metric.loss(found.value)


def best_subsets(
    options: Sequence[int],
    most: int,
    loss: Callable[[Placement], float],
    screen: ScreeningMetric,
    time_limit: float,
) -> list[tuple[Placement, bool]]:
    """The subset of least loss for each size up to `most`, and whether every such subset was tried.

    Every subset is tried where there are few. Otherwise the last one grows greedily, and its
    members are then swapped one at a time.
    """
    found: list[tuple[Placement, bool]] = []
    random = np.random.default_rng(0)
    options = random.permutation(options).tolist()  # so that a time limit favours no end
    known: dict[Placement, float] = {}

    def least(subsets: Sequence[Placement], clock: Search) -> Placement:
        usable = False  # time runs out only once there is an answer
        for subset in subsets:
            if subset not in known and not (usable and clock.expired):
                known[subset] = loss(subset)
            usable = usable or known[subset] < np.inf
        return min(sorted(subset for subset in subsets if subset in known), key=known.__getitem__)

    def with_one_more(base: Placement) -> list[Placement]:
        return [as_placement((*base, option)) for option in options if option not in base]

    for size in range(1, min(most, len(options)) + 1):
        clock = Search(time_limit / most, random)
        best = least(with_one_more(found[-1][0] if found else ()), clock)
        few = math.comb(len(options), size) <= (_MOST_EXACT if screen.exact else _MOST_SIMULATED)
        if few:
            every = list(map(as_placement, itertools.combinations(options, size)))
            best = least([best, *every], clock)
            few = all(subset in known for subset in every)
        else:
            for member in best:
                best = least([best, *with_one_more(tuple(i for i in best if i != member))], clock)
        found.append((best, few))
    return found


def how_found(all_tried: Sequence[bool], screen: ScreeningMetric) -> str:
    if sizes := [size for size, tried in enumerate(all_tried, 1) if not tried]:
        return (
            f"Sets of size {listing(sizes)} come from a search, which may have missed the extreme."
        )
    if screen.exact:
        return "Every set was tried, so these are exact."
    return (
        f"Every set was tried on {_SCREENING_WORLDS} replications, "
        "so chance may decide between sets that are close."
    )
