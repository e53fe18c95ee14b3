"""A least separation, for every kind and method, against enumeration."""

import itertools
import random

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import sensorproof as sp
from sensorproof.optimize.metric_search.choices import Choices, MutablePlacement
from tests.corridors import queue_corridor

FIELDS = {
    "coverage": {"types": [{"name": "a", "range": 3.2}]},
    "detection": {"decay": 0.3, "max_miss": 0.3},
    "discrimination": {"radii": 1.5},
    "trilateration": {
        "sensors_used": 3,
        "accuracy_value": 10,
        "accuracy": {"model": "inverse_square", "epsilon": 1},
    },
}


def scenario_of(kind, **keys):
    if kind == "corridor":
        sites = {"id": list("abcdefgh"), "position": np.arange(8) * 300 + 300}
        return queue_corridor(sites=sites, p_fail=0.2, max_sensors=4, min_separation=500)
    keys = {"grid": [4, 3], "min_separation": 1.2, "p_fail": 0.1, **FIELDS[kind]} | keys
    return sp.build_scenario(kind, **keys)


def apart(scenario, placement):
    at = scenario.sites.coordinates[scenario.site_rows(placement)]
    return len(at) < 2 or pdist(at).min() >= scenario.constraints.separation


def separated(scenario):
    sites = range(len(scenario.sites))
    every = (own for n in range(7) for own in itertools.combinations(sites, n))
    return [own for own in every if apart(scenario, own)]


@pytest.mark.parametrize("kind", [*FIELDS, "corridor"])
def test_the_default_method_proves_what_enumeration_finds(kind):
    scenario = scenario_of(kind)
    allowed = [own for own in separated(scenario) if not scenario.violations(own)]
    values = [scenario.objective(own) for own in allowed if not scenario.shortfalls(own)]
    design = sp.find_design(scenario)
    assert (design.status, design.objective) == ("optimal", pytest.approx(min(values)))


@pytest.mark.parametrize("method", ["random", "even", "best"])
def test_the_shared_methods_keep_it(method):
    scenario = scenario_of("coverage", required_sites=["s6"], max_sensors=4)
    placement = scenario.placement(sp.find_design(scenario, method=method).sensors)
    assert len(placement) > 1
    assert apart(scenario, placement)


def test_the_search_lists_every_separated_design_and_steps_to_no_other():
    scenario = scenario_of("coverage")
    choices = Choices.of(scenario)
    assert sorted(choices.placements()) == sorted(separated(scenario))
    now = MutablePlacement(choices, (), random.Random(0))
    for _ in range(500):
        now.apply(*(now.random_change() or ([], [])))
        assert apart(scenario, now.placement)


def test_what_it_rules_out_is_explained():
    with pytest.raises(sp.InfeasibleError, match="s1 with s2"):
        sp.find_design(scenario_of("coverage", required_sites=["s1", "s2"]))
    with pytest.raises(sp.InfeasibleError, match="Lower min_separation"):
        sp.find_design(scenario_of("coverage", min_separation=4))
    given = sp.find_design(scenario_of("coverage"), sensors=["s1", "s2"])
    assert given.violations == ("it has sensors less than 1.2 m apart: s1 with s2",)
