"""A sixth kind, written against the public names alone."""

from dataclasses import dataclass

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.study import registry


@dataclass(frozen=True, eq=False, kw_only=True)
class Alarms(sp.Scenario):
    """A fire is noticed if any alarm works."""

    kind = "alarms"
    goal = sp.Goal("chance of noticing", "%", maximise=True)

    def objective(self, placement):
        return 1 - float(self.sites.p_fail[list(placement)].prod())

    def expected(self, placement):
        return {"noticed": self.objective(placement)}

    def drawing(self):
        return {}


class AlarmSettings(sp.ScenarioSettings):
    chances: tuple[float, ...]

    def build(self, notes):
        count = len(self.chances)
        places = np.column_stack([np.arange(count), np.zeros(count)])
        sites = sp.Sites(tuple("abcdef"[:count]), places, np.ones(count), np.array(self.chances))
        return Alarms(sites=sites, constraints=self.constraints(sites))


class MostReliable(sp.Method):
    def solve(self, scenario, search):
        best = np.argsort(scenario.sites.p_fail)[: scenario.constraints.max_sensors]
        return sp.Solution(tuple(best), bound=scenario.objective(tuple(best)))


class Night:
    duration = 8 * 3600.0


class AlarmSimulator(sp.Simulator):
    metrics = (sp.Metric("noticed", "fires noticed", "%", "higher", "share"),)

    def world(self, streams):
        return Night()

    def observe(self, world, placement, history):
        observation = sp.Observation()
        observation.add("noticed", history.working.any(axis=1) @ history.lengths, world.duration)
        return observation


def test_it_gets_the_whole_loop_from_one_registration(tmp_path, monkeypatch):
    monkeypatch.setattr(registry.KINDS, "_entries", {})
    methods = {"most-reliable": MostReliable}
    sp.register_kind(sp.Kind("alarms", AlarmSettings, methods, AlarmSimulator, lambda results: ()))
    (tmp_path / "study.toml").write_text(
        """
        scenario = { kind = "alarms", chances = [0.9, 0.3, 0.8, 0.4], max_sensors = 2 }
        design = [
          { name = "best" },
          { name = "poor", sensors = ["a", "c"] },
          { name = "tuned", method = "feedback", start = "poor", rounds = 6 },
        ]
        question = [{ ask = "criticality" }]
        simulation.replications = 200
        """
    )
    results = sp.run_study(tmp_path / "study.toml", tmp_path / "out")
    assert results.design("best").status == "optimal"
    assert results.design("tuned").sensors == results.design("best").sensors
    assert results.comparison("best").realized == pytest.approx(0.88, abs=0.04)
    assert results.answers[0].rows[0].label == "b"
    assert "Choose “best”" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_best_and_cheapest_need_only_its_simulator(monkeypatch):
    monkeypatch.setattr(registry.KINDS, "_entries", {})
    methods = {"most-reliable": MostReliable}
    sp.register_kind(sp.Kind("alarms", AlarmSettings, methods, AlarmSimulator, lambda results: ()))
    designs = [
        {"name": "two", "method": "best", "count": 2, "time_limit": 3},
        {"name": "enough", "method": "cheapest", "time_limit": 5},
    ]
    results = sp.simulate(
        {"kind": "alarms", "chances": [0.9, 0.3, 0.8, 0.4, 0.95]},
        designs,
        tables={"requirement": {"metric": "noticed", "at_least": "78%"}},
        replications=400,
    )
    # One alarm notices 70% of fires at best, and the two most reliable 88%.
    assert [[sensor.site for sensor in own.sensors] for own in results.designs] == [["b", "d"]] * 2
    assert {check.verdict for check in results.requirements} == {"met"}
