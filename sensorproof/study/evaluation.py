"""Plays every design under every stress, and compares what happened with what was promised."""

import itertools
from collections.abc import Sequence
from typing import Any

from sensorproof.analysis import comparison, wording
from sensorproof.analysis.comparison import Trial
from sensorproof.analysis.recommendation import Evidence, recommend
from sensorproof.analysis.results import Recommendation, RequirementCheck
from sensorproof.analysis.scores import Scores
from sensorproof.analysis.verdicts import family_confidence
from sensorproof.core.metrics import Metric
from sensorproof.execution.runner import Run, Runner
from sensorproof.scenarios.design import Design
from sensorproof.study.requirements import check_requirements
from sensorproof.study.stresses import Stress
from sensorproof.study.study import Study


def play_trials(
    runner: Runner, wanted: Sequence[tuple[Design, Stress, int]], activity: str = "Simulating"
) -> list[Trial]:
    """For each design, stress and number of replications."""
    runs = [
        Run(stress, stress.experiment.simulator.scenario.placement(design.sensors), replications)
        for design, stress, replications in wanted
    ]
    return [
        Trial(
            design.name,
            stress.name,
            stress.metrics,
            tally,
            stress.experiment.simulator.place_demand,
        )
        for (design, stress, _), tally in zip(wanted, runner.play(runs, activity), strict=True)
    ]


class Evaluation:
    def __init__(self, study: Study, designs: Sequence[Design], runner: Runner) -> None:
        self._study, self.designs, self._runner = study, designs, runner
        self._cases = [(design, stress) for stress in study.stresses for design in designs]
        replications = study.simulation.replications
        self.trials = play_trials(runner, [(*case, replications) for case in self._cases])
        if study.simulation.precision:
            self._sharpen(study.simulation.precision, study.simulation.max_replications)

    def _sharpen(self, precision: float, most: int) -> None:
        """Each trial stops by its own interval, so no design's numbers depend on another's."""
        metric = self._study.deciding_metric

        def vague(trial: Trial) -> bool:
            if not (estimate := trial.estimate(metric.name)):
                return False
            low, high = estimate.interval(0.95)
            return (high - low) / 2 > precision * abs(estimate.value)

        while wanted := {
            index: (*self._cases[index], min(2 * trial.tally.replications, most))
            for index, trial in enumerate(self.trials)
            if vague(trial) and trial.tally.replications < most
        }:
            longer = play_trials(self._runner, list(wanted.values()), "Sharpening intervals")
            for index, trial in zip(wanted, longer, strict=True):
                self.trials[index] = trial
        for trial in filter(vague, self.trials):
            self._study.notes.warn(
                f"'{trial.design}' under '{trial.stress}' did not reach a precision of "
                f"{wording.quantity(precision, '%')} in {trial.tally.replications:,} replications. "
                "Raise simulation.max_replications."
            )

    def paired(self, trials: Sequence[Trial]) -> list[Trial]:
        """The trials over the replications that all of them have."""
        counts = {trial.tally.replications for trial in trials}
        if len(counts) == 1:
            return list(trials)
        cases = [self._cases[self.trials.index(trial)] for trial in trials]
        return play_trials(self._runner, [(*case, min(counts)) for case in cases])

    def _choice(
        self, checks: Sequence[RequirementCheck], confidence: float
    ) -> Recommendation | None:
        """A design can lack a metric by being perfect, with no outage to time, or by being useless,
        with no fix to measure. The headline metric tells which."""
        study, metric, headline = self._study, self._study.deciding_metric, self._study.metrics[0]
        scenario, every = study.scenario, Scores(self.trials)
        caveats = {d.name: scenario.caveats(scenario.placement(d.sensors)) for d in self.designs}

        def by(metrics: Sequence[Metric], trials: Sequence[Trial]) -> Recommendation | None:
            deciding = Scores(trials)
            rest = [stress for stress in every.stresses if stress not in deciding.stresses]
            others = Scores([t for stress in rest for t in self.paired(every.under(stress).trials)])
            return recommend(
                Evidence(
                    self.designs, deciding, others, study.metrics, checks, caveats, confidence
                ),
                metrics,
            )

        stresses = study.outline.decision.stress or every.stresses
        trials = self.paired([trial for trial in self.trials if trial.stress in stresses])
        measured = {trial.stress for trial in trials if trial.estimate(metric.name)}
        judged = [trial for trial in trials if trial.stress in measured] or trials
        if lacking := dict.fromkeys(t.design for t in judged if not t.estimate(metric.name)):
            gap = f"There was no {metric.name} to measure for {wording.quoted(lacking)}"
            other = by([headline], trials)
            if other and other.design in lacking:
                study.notes.warn(f"{gap}, so the choice is by {headline.name}.")
                return other
            study.notes.warn(f"{gap}, so the choice is among the other designs.")
        return by(study.deciding_metrics, judged)

    def records(self) -> dict[str, Any]:
        """Its part of the results."""
        scenario, metrics = self._study.scenario, len(self._study.metrics)
        placements = {d.name: scenario.placement(d.sensors) for d in self.designs}
        nominal = {name: scenario.nominal(placement) for name, placement in placements.items()}
        expected = {name: scenario.expected(placement) for name, placement in placements.items()}
        pairs = [(a, b) for a, b in itertools.combinations(self.trials, 2) if a.stress == b.stress]
        strict = family_confidence(len(self.trials) * metrics)
        strict_in_pairs = family_confidence(len(pairs) * metrics)

        cases = zip(self._cases, self.trials, strict=True)
        played = [(*case, trial.tally.replications) for case, trial in cases]
        checks = check_requirements(self._study, played, self._runner)
        choice = self._choice(checks, strict_in_pairs)
        metric = self._study.metric(choice.metric if choice else None, "decision.metric")
        return {
            "comparisons": [
                row
                for t in self.trials
                for row in comparison.comparisons(t, nominal[t.design], expected[t.design], strict)
            ],
            "differences": [
                row
                for first, second in map(self.paired, pairs)
                for row in comparison.differences(first, second, strict_in_pairs)
            ],
            "recommendation": choice,
            "requirements": checks,
            "distributions": [row for t in self.trials for row in comparison.distributions(t)],
            "spreads": [row for t in self.trials for row in comparison.spreads(t, metric)],
            "maps": [row for t in self.trials for row in comparison.place_maps(t)],
        }
