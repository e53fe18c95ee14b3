"""The impact kind, against enumeration, cases worked by hand and published values."""

import itertools

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.optimize.impact.cuts import ImpactCuts
from sensorproof.optimize.impact.interchange import Interchange
from sensorproof.sim.history import History
from sensorproof.sim.impact import ImpactOptions, ImpactSimulator
from sensorproof.sim.simulator import Conditions
from tests.study.impact_cases import least, outcomes, random_case, true_metrics

FAILURES = ["none", "equal", "mixed"]
LIMITS = [
    {"max_sensors": 3},
    {"max_sensors": 4, "budget": 6},
    {"max_sensors": 3, "min_separation": 2.5, "required_sites": ["s3"], "forbidden_sites": ["s0"]},
]


@pytest.mark.parametrize("failures", FAILURES)
def test_the_formulas_match_every_state_played_out(failures):
    scenario, matrix = random_case(1, failures, tail=0.2)
    for placement in [(), (2,), (1, 4, 6), (0, 2, 3, 5, 7)]:
        expected = scenario.expected(placement)
        for metric, value in true_metrics(scenario, matrix, placement).items():
            assert expected[metric] == pytest.approx(value)


@pytest.mark.parametrize(("seed", "failures"), list(enumerate(FAILURES)))
@pytest.mark.parametrize("limits", LIMITS)
def test_the_exact_method_matches_enumeration(seed, failures, limits):
    scenario, matrix = random_case(seed, failures, **limits)
    design = sp.find_design(scenario)
    assert (design.status, design.objective) == ("optimal", pytest.approx(least(scenario, matrix)))


@pytest.mark.parametrize("failures", FAILURES)
def test_no_cut_is_above_any_design_and_each_touches_its_own(failures):
    scenario, matrix = random_case(5, failures, sites=6)
    cuts, random = ImpactCuts(scenario, 1e6), np.random.default_rng(0)
    designs = np.array(list(itertools.product([0.0, 1.0], repeat=6)))
    truths = [np.dot(*outcomes(scenario, matrix, np.flatnonzero(x))) for x in designs]
    columns = np.hstack([designs, cuts.scale * np.array(truths)]).T
    tried = [(random.random(6), False, None) for _ in range(20)]
    tried += [(designs[n], own, n) for n in range(64) for own in {False, cuts.uneven}]
    for x, from_design, number in tried:
        rows = cuts.at(x, from_design=from_design)
        slack = (rows.matrix @ columns - rows.lower[:, None]) / cuts.scale
        assert slack.min() > -1e-8
        assert number is None or slack[:, number].max() < 1e-6


@pytest.mark.parametrize("failures", FAILURES)
def test_after_a_descent_no_swap_saves_anything(failures):
    scenario, _ = random_case(7, failures, sites=20, events=40, max_sensors=5)
    swaps = Interchange(scenario)
    swaps.move_to((0, 1, 2, 3, 4))
    swaps.descend(sp.Search(60, np.random.default_rng(0)))
    held = set(swaps.placement)
    others = [(*(held - {a}), b) for a in held for b in set(range(20)) - held]
    assert swaps.value == pytest.approx(scenario.objective(swaps.placement))
    assert min(map(scenario.objective, others)) >= swaps.value * (1 - 1e-6)


@pytest.mark.parametrize("limits", LIMITS)
def test_the_centre_matches_enumeration(limits):
    scenario, matrix = random_case(3, "none", **limits)
    design = sp.find_design(scenario, method="centre")
    assert (design.status, design.objective) == ("optimal", least(scenario, matrix, "worst_impact"))


@pytest.mark.parametrize("metric", ["impact", "worst_impact", "impact_cvar"])
def test_best_matches_enumeration(metric):
    scenario, matrix = random_case(4, "mixed", max_sensors=3, tail=0.2, min_separation=1.5)
    design = sp.find_design(scenario, method="best", metric=metric)
    assert design.status == "optimal"
    assert design.objective == pytest.approx(least(scenario, matrix, metric))


def test_the_simulator_agrees_with_the_formulas_while_sensors_fail_and_are_repaired():
    scenario, _ = random_case(2, "equal", impact_unit="h", tail=0.2)
    stress = {"name": "repaired", "failures": {"model": "lifetime", "repair": "2 d"}}
    design = {"name": "given", "sensors": ["s1", "s4", "s6"]}
    results = sp.simulate(scenario, design, [stress], replications=200, workers=1)
    assert len(results.comparisons) == 10
    assert {row.verdict for row in results.comparisons} == {"consistent"}


def test_a_sensor_must_work_when_the_event_reaches_it_and_not_when_it_begins():
    impacts = {"event": ["e", "e"], "site": ["a", "b"], "impact": [1, 5], "time": [100, 200]}
    scenario = sp.build_scenario("impact", impacts=impacts, undetected=9)
    simulator = ImpactSimulator(scenario, Conditions(ImpactOptions(duration=1)), Notes())
    world, state = simulator.world(Streams(0)), np.array([[True, False], [False, True]])
    for change, impact, wait in [(50, 5, 200), (150, 1, 100), (200.0 + 2, 1, 100)]:
        seen = simulator.observe(world, (0, 1), History(np.array([0, change]), 201, state, state))
        assert (seen.sums["impact"][0], seen.sums["time_to_detection"][0]) == (impact, wait)
    late = History(np.array([0, 150]), 201, ~state, ~state)
    assert simulator.observe(world, (0, 1), late).sums["impact"][0] == 9


def test_chamas_headers_and_the_toolkits_file_give_one_scenario(tmp_path):
    path = tmp_path / "net.impact"
    path.write_text("3\n1 0\n1 2 0 4\n1 3 10 6\n1 -1 60 50\n2 3 5 1\n2 -1 60 20\n")
    toolkit = sp.build_scenario("impact", impacts=path)
    chama = sp.build_scenario(
        "impact",
        impacts={"Scenario": [1, 1, 2], "Sensor": [2, 3, 3], "Impact": [4, 6, 1]},
        events={"Scenario": [2, 1], "Undetected Impact": [20, 50], "Probability": [0.5, 0.5]},
        sites={"Sensor": [3, 2], "Cost": [1, 1]},
    )
    for scenario in (toolkit, chama):
        assert scenario.sites.ids == ("2", "3")
        assert [scenario.objective(own) for own in [(), (0,), (1,), (0, 1)]] == [35, 12, 3.5, 2.5]
    assert toolkit.expected((1,))["time_to_detection"] == 450


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "event f can go unnoticed"),
        ({"undetected": 9, "events": {"id": ["e"]}}, "event 'f' is not in scenario.events"),
        ({"undetected": 9, "min_separation": 1}, "needs coordinates"),
    ],
)
def test_faults_are_named(keys, words):
    impacts = {"event": ["e", "e", "f"], "site": ["a", "b", "a"], "impact": [1, 2, 3]}
    with pytest.raises(sp.InputError, match=words):
        sp.build_scenario("impact", impacts=impacts, **keys)


@pytest.mark.realdata
def test_net3(real_data):
    path = real_data / "net3" / "Net3_ec.impact"
    design = sp.find_design(sp.build_scenario("impact", impacts=path, max_sensors=5))
    assert [sensor.site for sensor in design.sensors] == ["16", "21", "28", "38", "65"]
    assert (design.status, design.objective) == ("optimal", pytest.approx(8655.806, abs=1e-3))
