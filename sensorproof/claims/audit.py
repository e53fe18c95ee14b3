"""What a paper's checks work with: the product's optimizers and simulator, through the runner."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

from sensorproof.analysis.estimates import Estimate
from sensorproof.core.errors import SensorproofError
from sensorproof.execution.fingerprint import code_version, fingerprint
from sensorproof.execution.runner import Runner
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.method import Method
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.design import Design
from sensorproof.study.designs import make_designs
from sensorproof.study.evaluation import play_trials
from sensorproof.study.reading.loading import build_study
from sensorproof.study.study import Study

Published = Mapping[str, Any]
"""The contents of a paper's file in `claims/published`."""

Data = TypeVar("Data")

SEED = 0
_FULL_FACTOR = 10
_PROOF_SECONDS = 600.0


@dataclass(frozen=True)
class Audit:
    runner: Runner
    full: bool = False
    time_scale: float = 1.0
    """Multiplies the usual time limits, for a short audit."""

    def seconds(self, usual: float, *, proof: bool = False) -> float:
        """A time limit. `proof` marks a search that a full run should see through to its end."""
        if not self.full:
            return usual * self.time_scale
        return _PROOF_SECONDS if proof else _FULL_FACTOR * usual

    def design(
        self,
        scenario: Scenario,
        method: Method[Any],
        seconds: float,
        *,
        proof: bool = False,
        name: str = "design",
        ignore_failures: bool = False,
    ) -> Design:
        options: dict[str, Any] = {
            "name": name,
            "time_limit": self.seconds(seconds, proof=proof),
            "seed": SEED,
            "ignore_failures": ignore_failures,
        }
        return self.runner.design(
            (scenario, method, options), lambda: solve_design(scenario, method, **options)
        )

    def tuned(
        self, scenario: Scenario, start: Design, stress: Mapping[str, Any], **keys: Any
    ) -> Design:
        """By feedback from the simulator. `keys` are those of that method."""
        feedback = {"name": "tuned", "method": "feedback", "start": "0", "stress": "stress"}
        study = _study(scenario, [start], stress, feedback | keys)
        return make_designs(study, self.runner)[-1]

    def simulate(
        self,
        scenario: Scenario,
        designs: Sequence[Design],
        metric: str,
        replications: int,
        stress: Mapping[str, Any] | None = None,
    ) -> list[Estimate]:
        """For each design, on common random numbers. `stress` has the keys of a `[[stress]]`."""
        played = _study(scenario, designs, stress or {}).stress("stress", "stress")
        trials = play_trials(self.runner, [(design, played, replications) for design in designs])
        estimates = [found for trial in trials if (found := trial.estimate(metric))]
        if len(estimates) < len(trials):
            raise SensorproofError(f"The simulator measured no {metric}.")
        return estimates

    def remembered(self, inputs: object, compute: Callable[[], Data]) -> Data:
        """JSON data that is slow to compute, kept with the rest of the runner's work."""
        key = fingerprint(code_version(), "claims", inputs)
        if not (stored := self.runner.store.get(key)):
            stored = json.dumps(compute()).encode()
            self.runner.store.put([(key, 0, 0, stored)])
        return cast(Data, json.loads(stored))

    def begin(self, activity: str) -> None:
        self.runner.progress.begin(activity)


def _study(
    scenario: Scenario,
    designs: Sequence[Design],
    stress: Mapping[str, Any],
    *more: Mapping[str, Any],
) -> Study:
    numbered = [replace(design, name=str(number)) for number, design in enumerate(designs)]
    tables = {"design": [*numbered, *more], "stress": [{"name": "stress", **stress}]}
    return build_study({"seed": SEED, "scenario": scenario, **tables}, Path())
