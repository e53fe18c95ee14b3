"""Designing for time differences and angles, and comparing techniques in one study."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sensorproof as sp
from sensorproof.analysis.estimates import estimate
from sensorproof.analysis.figures.trilateration import trilateration_charts
from sensorproof.optimize.predictors.synchronised import SynchronisedPredictor
from sensorproof.scenarios.trilateration.synchronisation import Synchronisation, SyncNetwork
from sensorproof.study.reading.loading import build_study

pytestmark = pytest.mark.slow

EVERY = ["ranging", "tdoa", "aoa"]


def hall(technique, shape=(3, 3), **keys):
    points = np.array(list(itertools.product([2, 9, 17], [3, 14]))).T.tolist()
    grid = {"shape": shape, "spacing": 10}
    return {"kind": "trilateration", "technique": technique, "grid": grid} | {
        "points": dict(zip("xy", points, strict=True)),
        **keys,
    }


def study_of(scenario, **tables):
    return build_study({"scenario": scenario, **tables}, Path())


@pytest.mark.parametrize(
    ("scenario", "sd"),
    [
        (hall("tdoa", p_fail=0.2, sync="wired"), 0.3),
        (hall("tdoa", p_fail=0.05, sync={"masters": "s1", "range": 15}), 0.3),
        (hall("aoa", p_fail=0.2, field_of_view=120), 3),
        (hall("aoa", p_fail=0.2, site_height=4, point_height=1), 4),
    ],
)
def test_the_estimate_is_near_what_the_simulator_measures(scenario, sd):
    stress = {"name": "s", "noise": {"model": "gaussian", "sd": sd}}
    study = study_of(scenario, stress=[stress], simulation={"sample_interval": 20})
    own, placement = study.stresses[1], (0, 1, 2, 4, 6, 7, 8)
    model = study.kind.metric_model(own.experiment, own.plan.conditions, study.scenario.allowed)
    [tally] = own.experiment.play([placement], own.experiment.worlds(range(150)))
    low, high = estimate(tally, own.metrics, "within_tolerance").interval(0.99)
    assert high < 0.97
    predicted = model.estimate(study.metric("within_tolerance", ""), placement)
    assert low - 0.02 <= predicted <= high + 0.02


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([(), (0,), (1, 4)]), st.integers(0, 2))
def test_the_share_cut_off_is_that_of_the_worst_of_all_losses(seed, masters, survive):
    generator, count = np.random.default_rng(seed), 8
    sites, p_fail = generator.uniform(0, 22, (count, 2)), generator.uniform(0, 0.1, count)
    rule = Synchronisation(masters, 12.0, 2 if masters and seed % 2 else None)
    network = SyncNetwork(rule, sites, np.arange(count), None)

    def reached(*lost):
        return np.flatnonzero(network.tree(~np.isin(np.arange(count), lost)).hops >= 0)

    whole = len(reached())
    if not masters and whole < count:
        return  # which of two equal groups is elected is left open
    p_fail *= survive == 0
    predictor = SynchronisedPredictor(
        survive=survive,
        inner=None,
        candidates=np.arange(count),
        linked=rule.links(sites, None),
        masters=np.isin(np.arange(count), masters),
        p_fail=p_fail,
        elected=not masters,
        max_hops=rule.max_hops,
        failed=1.0,
    )
    synchronised, cut = predictor.network(set(range(count)))
    assert synchronised == set(reached().tolist())
    if survive:
        sets = (s for k in range(survive + 1) for s in itertools.combinations(reached(), k))
        expected = max(
            (whole - len(s) - len(reached(*s))) / max(whole - len(s) - 1, 1) for s in sets
        )
        assert cut == pytest.approx(min(expected, 1))
    elif masters:
        expected = 0.0
        for down in map(np.array, itertools.product([False, True], repeat=count)):
            cut_off = (~down[reached()]).sum() - len(reached(*np.flatnonzero(down)))
            expected += np.where(down, p_fail, 1 - p_fail).prod() * cut_off / max(whole - 1, 1)
        # It counts an anchor that is both down and cut off, and no more than three failures.
        assert 0.97 * expected - 1e-4 <= cut <= expected / (1 - p_fail.max()) + 1e-4


@pytest.mark.parametrize("survive", [0, 1])
def test_cheapest_relays_the_clock_to_a_far_cell_at_the_least_cost(survive):
    sync = {"masters": ["s1", "s6"], "range": 15}
    scenario = hall("tdoa", (5, 2), sync=sync, max_range=13, points={"x": [36], "y": [4]})
    design = {"name": "d", "method": "cheapest", "survive": survive, "time_limit": 20}
    wanted = {"metric": "within_tolerance", "at_least": 0.5}
    study = study_of(
        scenario, design=[design], requirement=[wanted], simulation={"replications": 5}
    )
    experiment = study.stresses[0].experiment

    def works(placement):
        lost = list(itertools.combinations(placement, survive))
        tallies = experiment.play([placement] * len(lost), experiment.worlds([0]), broken=lost)
        return all(estimate(t, experiment.metrics, "within_tolerance").value for t in tallies)

    sets = (own for n in range(11) for own in itertools.combinations(range(10), n))
    least = next(own for own in sets if {0, 5} <= set(own) and works(own))
    (found,) = sp.run_study(study, workers=1, designs_only=True).designs
    assert works(study.scenario.placement(found.sensors))
    assert found.cost == len(least) > 6


def test_techniques_in_one_study_give_what_each_gives_alone_at_its_own_cost():
    noise = {"ranging": {"model": "uwb"}, "tdoa": {"model": "gaussian"}, "aoa": {"model": "angles"}}
    corners, tables = ["s1", "s3", "s7", "s9"], {"simulation": {"replications": 4}}
    keys = {"p_fail": 0.1, "sensors_used": 4}
    together = study_of(
        hall(EVERY, technique_cost={"aoa": 2.5}, **keys),
        design=[{"name": name, "technique": name, "sensors": corners} for name in EVERY]
        + [{"name": "made", "technique": "aoa", "method": "even", "count": 3}],
        stress=[{"name": "s", "targets": "waypoint", "noise": {"model": "by-technique", **noise}}],
        **tables,
    )
    results = sp.run_study(together, workers=1)
    assert [design.cost for design in results.designs] == [4, 4, 10, 7.5]
    assert {sensor.type for sensor in results.design("made").sensors} == {"aoa"}
    for name in EVERY:
        stress = {"name": "s", "targets": "waypoint", "noise": noise[name]}
        design = {"name": name, "sensors": corners}
        alone = sp.run_study(
            study_of(hall(name, **keys), design=[design], stress=[stress], **tables), workers=1
        )
        rows = [found.comparison(name, "s", "median_error") for found in (results, alone)]
        assert rows[0] == rows[1]
    charts = [chart.name for chart in trilateration_charts(results)]
    assert {"techniques-s", "clock-tdoa"} <= set(charts)
    assert charts.index("fix_error-s-aoa") == charts.index("dilution-s-aoa") + 1


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stress": {"name": "s", "noise": "gaussian"}}, "cannot be that of angles and of lengths"),
        (
            {"stress": {"name": "s", "noise": {"model": "by-technique", "aoa": "angles"}}},
            "no noise for ranging",
        ),
        ({"design": {"name": "d", "technique": "tof"}}, "offers no technique 'tof'"),
        (
            {
                "design": {
                    "name": "d",
                    "sensors": [{"site": "s1", "type": "aoa"}, {"site": "s2", "type": "tdoa"}],
                }
            },
            "uses one technique",
        ),
    ],
)
def test_a_muddle_of_techniques_is_refused(tables, message):
    with pytest.raises(sp.InputError, match=message):
        study_of(hall(EVERY), **tables)
