"""The objective that each tool holds after 1, 10 and 60 s.

`python -m benchmarks.peer_runs.race NAME ...` runs only the problems named.
"""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from threadpoolctl import threadpool_limits

import sensorproof as sp
from benchmarks.measurement import Measurement
from benchmarks.peer_runs import problems
from benchmarks.peer_runs.launch import Solve, running_peers
from benchmarks.peer_runs.problems import Problem

MOMENTS = (1, 10, 60)
OURS = "sensorproof"
SIZES = {
    problems.set_cover: (90, 600),
    problems.maximal_coverage: (40, 600),
    problems.identifying_code: (9, 20),
    problems.impact: (100, 400),
    problems.p_median: (100, 300),
}
"""One to warm up on, so that no import or compilation is timed, and one for the race."""


class Held(NamedTuple):
    scores: list[float]
    """At each moment, turned so that lower is better. Infinite without a design."""
    proved_at: float | None


def _at(problem: Problem, trace: Sequence[tuple[float, float]], moment: float) -> float:
    return min((problem.sign * value for at, value in trace if at <= moment), default=math.inf)


def peer_holds(problem: Problem, peer: str, solve: Solve, seconds: float) -> Held:
    """One run will do: HiGHS searches alike whatever its limit. Building counts against that."""
    keys = {"count": problem.count} if problem.count else {}
    model = f"{peer.lower()}_{problem.model}"
    answer = solve(model, problem.matrix, problem.by_row, cap=seconds, within=seconds, **keys)
    trace = list(answer.trace)
    if answer.sites:  # its own objective can understate what its design covers
        trace.append((trace[-1][0] if trace else answer.seconds, problem.score(answer.sites)))
    scores = [_at(problem, trace, moment) for moment in MOMENTS]
    return Held(scores, answer.seconds if answer.proved else None)


def our_run(problem: Problem, seconds: float) -> tuple[float, float | None]:
    """The score held after `seconds`, and when it was proved. All time outside the search counts
    as if it came first, even the checks that follow it."""
    began = time.monotonic()
    scenario = sp.build_scenario(**problem.scenario)
    limit = max(0.95 * seconds - (time.monotonic() - began), 0.1)
    design = sp.find_design(scenario, time_limit=limit, seed=problems.SEED, **problem.design)
    whole = time.monotonic() - began
    trace = [
        (whole - design.seconds + at, best) for at, best, _ in design.trace if best is not None
    ]
    if not math.isclose(problem.score([int(own.site) for own in design.sensors]), design.objective):
        raise RuntimeError(f"Our objective for {problem.name} is not its design's score.")
    return _at(
        problem, trace, seconds
    ), whole if design.status == "optimal" and whole <= seconds else None


def we_hold(problem: Problem, to_beat: float) -> Held:
    """Our searches plan by their limit, so each moment has a run of its own. A proof ends them, and
    so does holding at 10 s what the peers hold in the end."""
    scores: list[float] = []
    proved_at = None
    for moment in MOMENTS:
        if proved_at is None and not (len(scores) == 2 and scores[-1] <= to_beat):
            score, proved_at = our_run(problem, moment)
        scores.append(score)
    return Held(scores, proved_at)


def _describe(held: Held) -> str:
    scores = " / ".join("none" if math.isinf(s) else f"{abs(s):,.6g}" for s in held.scores)
    return scores if held.proved_at is None else f"{scores} (proved at {held.proved_at:.1f} s)"


def verdict(problem: Problem, held: dict[str, Held]) -> Measurement:
    """Our least lead over the better peer, at 10 and at 60 s."""
    leads = []
    for moment in (1, 2):
        ours, theirs = held[OURS].scores[moment], min(held[p].scores[moment] for p in problem.peers)
        leads.append(-math.inf if math.isinf(ours) else round(100 * (theirs - ours) / abs(ours), 6))
    detail = "; ".join(f"{tool} {_describe(own)}" for tool, own in held.items())
    return Measurement(
        f"{problem.name}: lead at 10 and 60 s", min(leads) + 0.0, "%", "at least", 0, detail
    )


def race(solve: Solve, names: Sequence[str] = ()) -> Iterator[Measurement]:
    for make, (small, large) in SIZES.items():
        if names and make.__name__ not in names:
            continue
        problem = make(small)
        our_run(problem, 3)
        for peer in problem.peers:
            peer_holds(problem, peer, solve, 1)
        problem = make(large)
        held = {peer: peer_holds(problem, peer, solve, MOMENTS[-1]) for peer in problem.peers}
        held[OURS] = we_hold(problem, min(own.scores[-1] for own in held.values()))
        yield verdict(problem, held)


if __name__ == "__main__":
    with running_peers() as peers, threadpool_limits(1):
        for measurement in race(peers, sys.argv[1:]):
            print(measurement.row(), flush=True)
