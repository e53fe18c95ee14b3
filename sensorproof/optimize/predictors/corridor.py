"""Predicts a corridor's errors from each node's report in each interval."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.optimize.method import Search
from sensorproof.optimize.predictors.base import Loss, LossBound, WholePredictor
from sensorproof.optimize.predictors.samples import SiteFailures
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.corridor.expectation import link_probabilities
from sensorproof.scenarios.sites import Placement

_NEGLIGIBLE = 1e-14
"""The chance of a link below which it is left out."""
_BOUND_STEPS = 300
_MOST_BOUND_ENTRIES = 30_000_000
_TYPICAL_STATES = 30


class TripLoss(IntEnum):
    SQUARED_ERROR = 0
    BIAS = 1
    """Its size."""
    RELATIVE_ERROR = 2
    BEYOND_LIMIT = 3


def _distinct(states: Bools, placement: Placement, lost: Placement) -> tuple[Bools, Floats]:
    """Which of the ends and the sensors work in each distinct state, and its chance."""
    working = np.ones((len(states), len(placement) + 2), np.bool_)
    working[:, 1:-1] = ~(states[:, list(placement)] | np.isin(placement, lost))
    packed = np.packbits(working, axis=1)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return working[first], counts / len(states)


def _p_fail(failures: SiteFailures, placement: Placement, lost: Placement) -> Floats:
    p_fail = failures.p_fail[list(placement)]
    p_fail[[placement.index(sensor) for sensor in lost]] = 1.0
    return p_fail


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkErrorPredictor(WholePredictor):
    link_errors: Floats
    failures: SiteFailures

    def work(self, sensors: int) -> float:
        each = 60 + 5 * sensors if self.failures.states is None else 400
        return each * (1.0 + sensors) ** min(self.survive, 2)

    def measure(self, placement: Placement, lost: Placement) -> Loss:
        nodes = np.array([-1, *placement, len(self.link_errors) - 2]) + 1
        errors = self.link_errors[np.ix_(nodes, nodes)]
        if self.failures.states is None:
            return Loss(
                float((link_probabilities(_p_fail(self.failures, placement, lost)) * errors).sum())
            )
        working, chances = _distinct(self.failures.states, placement, lost)
        previous = np.maximum.accumulate(working * np.arange(len(nodes)), axis=1)[:, :-1]
        return Loss(
            float(
                chances @ (errors[previous, np.arange(1, len(nodes))] * working[:, 1:]).sum(axis=1)
            )
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class TravelTimePredictor(WholePredictor):
    """Under independent failures, the squared error and the bias are summed exactly."""

    distances: Floats
    readings: Floats
    """Shape (nodes, intervals)."""
    weights: Floats
    """Each interval's share of the vehicles."""
    trips: Floats
    """Their mean time."""
    variances: Floats
    failures: SiteFailures
    measured: TripLoss
    limit: float = 0.0

    def work(self, sensors: int) -> float:
        passes = min(sensors, 12) / 2 if self.failures.states is None else _TYPICAL_STATES
        each = (
            15
            + 0.001 * len(self.trips) * (sensors + 1) * passes
            + 300 * (self.failures.states is not None)
        )
        return each * (1.0 + sensors) ** min(self.survive, 2)

    def measure(self, placement: Placement, lost: Placement) -> Loss:
        nodes = np.array([-1, *placement, len(self.distances) - 2]) + 1
        traffic = self.distances, self.readings, self.weights, self.trips, self.variances
        if self.failures.states is None:
            bias, square = _moments(nodes, _p_fail(self.failures, placement, lost), *traffic)
            return Loss(abs(bias) if self.measured == TripLoss.BIAS else square)
        working, chances = _distinct(self.failures.states, placement, lost)
        return Loss(
            abs(_over_states(nodes, working, chances, *traffic, int(self.measured), self.limit))
        )

    def bound(self, scenario: Scenario, clock: Search) -> LossBound | None:
        """A design's mean posted time mixes the times of chains of at most as many detectors, and
        by Jensen's inequality no design beats the best such mixture. Frank and Wolfe's steps
        approach it, each with a valid bound."""
        if not self.exact or self.measured != TripLoss.SQUARED_ERROR:
            return None
        floor = float(self.weights @ self.variances)
        nodes = np.array([-1, *scenario.allowed, len(self.distances) - 2]) + 1
        if len(nodes) ** 2 * len(self.trips) > _MOST_BOUND_ENTRIES:
            return LossBound(floor)
        along, readings = self.distances[nodes], self.readings[nodes]
        times = 2 * (along - along[:, None])[:, :, None] / (readings + readings[:, None])
        most = scenario.constraints.most_sensors(scenario.candidates.cost[scenario.allowed])
        error, best = times[0, -1] - self.trips, 0.0
        for _ in range(_BOUND_STEPS):
            pull = self.weights * error
            chain = _cheapest_chain(times @ pull, most + 1)
            step = times[chain[:-1], chain[1:]].sum(axis=0) - self.trips - error
            best = max(best, pull @ error + 2 * pull @ step)
            if clock.expired or pull @ step >= 0:
                break
            error += step * min(-(pull @ step) / (self.weights @ step**2), 1.0)
        return LossBound(floor + best * (1 - 1e-9))


def _cheapest_chain(costs: Floats, links: int) -> list[int]:
    """From the first node to the last, forwards, over at most so many links."""
    forward = np.where(np.triu(np.ones(costs.shape, np.bool_), 1), costs, np.inf)
    np.fill_diagonal(forward, 0.0)
    reach, before = forward[0], []
    for _ in range(links - 1):
        through = reach[:, None] + forward
        before.append(through.argmin(axis=0))
        reach = through.min(axis=0)
    chain = [len(costs) - 1]
    for previous in reversed(before):
        chain.append(int(previous[chain[-1]]))
    return sorted({0, *chain})


@kernel
def _moments(
    nodes: Ints,
    p_fail: Floats,
    distances: Floats,
    readings: Floats,
    weights: Floats,
    trips: Floats,
    variances: Floats,
) -> tuple[float, float]:
    """The bias and the mean squared error, from the moments of the time posted up to each node."""
    means, squares = np.zeros((len(nodes), len(trips))), np.zeros((len(nodes), len(trips)))
    for last in range(1, len(nodes)):
        mean, square, speeds, gap = means[last], squares[last], readings[nodes[last]], 1.0
        for first in range(last - 1, -1, -1):
            down = p_fail[first - 1] if first else 0.0
            chance, length = (
                gap * (1 - down),
                2 * (distances[nodes[last]] - distances[nodes[first]]),
            )
            so_far, square_so_far, others = means[first], squares[first], readings[nodes[first]]
            for row in range(len(trips) if chance else 0):
                time = length / (speeds[row] + others[row])
                mean[row] += chance * (so_far[row] + time)
                square[row] += chance * (square_so_far[row] + time * (2 * so_far[row] + time))
            gap *= down
            if gap < _NEGLIGIBLE:
                break
    bias = total = 0.0
    for row in range(len(trips)):
        error = means[-1, row] - trips[row]
        scatter = max(squares[-1, row] - means[-1, row] ** 2, 0.0)
        bias += weights[row] * error
        total += weights[row] * (error * error + scatter + variances[row])
    return bias, total


@kernel
def _over_states(
    nodes: Ints,
    working: Bools,
    chances: Floats,
    distances: Floats,
    readings: Floats,
    weights: Floats,
    trips: Floats,
    variances: Floats,
    measured: int,
    limit: float,
) -> float:
    errors, loss = np.empty(len(trips)), 0.0
    for state in range(len(chances)):
        for row in range(len(trips)):
            errors[row] = -trips[row]
        previous = 0
        for node in range(1, len(nodes)):
            if working[state, node]:
                length = 2 * (distances[nodes[node]] - distances[nodes[previous]])
                speeds, others, previous = readings[nodes[node]], readings[nodes[previous]], node
                for row in range(len(trips)):
                    errors[row] += length / (speeds[row] + others[row])
        for row in range(len(trips)):
            error = errors[row]
            if measured == 0:
                error = error * error + variances[row]
            elif measured == 2:  # the mean size of a normal variable, nearly
                error = math.sqrt(error * error + 2 / math.pi * variances[row]) / trips[row]
            elif measured == 3:
                excess = (abs(error) - limit) / (math.sqrt(variances[row]) + 0.02 * limit + 1e-9)
                error = min(max(0.5 + excess / 3, 0.0), 1.0)
            loss += chances[state] * weights[row] * error
    return loss
