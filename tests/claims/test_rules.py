import numpy as np
import pytest

from sensorproof.analysis.estimates import Estimate
from sensorproof.claims import rules
from sensorproof.claims.records import Claim, ClaimValue, tally

CONVENTION, STAND_IN = rules.convention("a choice."), rules.stand_in("another road.")


def measured(value, error):
    """From 100 replications, with about this standard error."""
    return Estimate.linear(value, np.tile([10.0, -10.0], 50) * error)


@pytest.mark.parametrize(
    ("published", "computed", "last_digit", "verdict"),
    [
        (2089.79, 2089.7959, 0.01, "reproduced"),  # cut off, not rounded
        (2089.79, 2089.80, 0.01, "not reproduced"),
        (29, 30, 1, "not reproduced"),
        (29, 28, 1, "not reproduced"),
        ([1, 2], [1, 2], 1, "reproduced"),
        ([1, 2], [1, 3], 1, "not reproduced"),
    ],
)
def test_a_printed_value_must_agree_to_its_last_digit(published, computed, last_digit, verdict):
    assert rules.as_printed(published, computed, last_digit).verdict == verdict


@pytest.mark.parametrize(
    ("found", "bound", "verdict"),
    [
        (68, 68, "reproduced"),
        (68, 60, "reproduced"),
        (64, 58, "improved"),
        (70, 69, "not reproduced"),
        (70, 68, "not checkable"),
        (70, None, "not checkable"),
    ],
)
def test_only_a_bound_refutes_a_minimum(found, bound, verdict):
    assert rules.minimum(68, found, bound).verdict == verdict


@pytest.mark.parametrize("basis", [CONVENTION, STAND_IN])
def test_a_lower_value_on_another_instance_is_no_improvement(basis):
    assert rules.minimum(68, 64, 58, basis).verdict == basis.verdict
    assert rules.near(-489.07, -494.62, basis).verdict == basis.verdict
    assert rules.near(-24.28, -200, basis).verdict == "not reproduced"


def test_the_basis_names_a_pass_and_never_softens_a_failure():
    bases = rules.AS_PUBLISHED, CONVENTION, STAND_IN
    assert [rules.holds(True, basis).verdict for basis in bases] == [
        "reproduced",
        "reproduced under a stated convention",
        "holds on a stand-in",
    ]
    assert {rules.holds(False, basis).verdict for basis in bases} == {"not reproduced"}
    assert rules.holds(False, STAND_IN).basis == "Stand-in: another road."


def test_a_value_outside_the_spread_is_told_by_its_side():
    assert rules.within(0.4, (0.1, 0.4), CONVENTION).verdict == CONVENTION.verdict
    assert "above" in rules.within(2.01, (0.1, 0.4), CONVENTION).reason
    assert rules.within(0.0, (0.1, 0.4), CONVENTION).verdict == "not reproduced"


@pytest.mark.parametrize(
    ("value", "error", "verdict"),
    [
        (10, 1, "reproduced"),
        (2.5, 1, "not checkable"),
        (-10, 1, "not reproduced"),
        (0, 0, "not reproduced"),
    ],
)
def test_a_simulated_difference_must_be_clear(value, error, verdict):
    assert rules.positive(measured(value, error)).verdict == verdict


def test_a_search_that_was_cut_short_can_confirm_but_not_refute():
    verdicts = [
        rules.reached(*case).verdict for case in ((True, True), (False, True), (False, False))
    ]
    assert verdicts == ["reproduced", "not checkable", "not reproduced"]


def test_a_value_that_our_simulator_contradicts_judges_nobody():
    passed = rules.holds(True)
    assert rules.witnessed(passed, measured(101, 1), 100) == passed
    assert rules.witnessed(passed, measured(110, 1), 100).verdict == "not checkable"


def test_what_a_paper_never_said_is_not_counted_against_it():
    failed = Claim(where="", statement="", ruling=rules.holds(False))
    assert tally([failed, failed.model_copy(update={"implied": True})]) == {"not reproduced": 1}


def test_readings_keep_printed_digits_and_round_ours():
    assert ClaimValue.printed([-32306.5, 61]).text == "−32,306.5; 61"
    assert ClaimValue.printed(0.4 / 100, "%").text == "0.4%"
    assert ClaimValue.of(0.12345, "%", 3, (-1e-12, 0.2)).text == "12.3% (0% to 20%)"


def test_a_paper_fails_only_if_every_reading_of_it_does():
    literal, fitted = rules.holds(False), rules.holds(True, rules.convention("walls only."))
    assert rules.any_reading(literal, fitted) == fitted
    assert rules.any_reading(rules.holds(True), fitted).verdict == "reproduced"
    assert rules.any_reading(literal, rules.holds(False, rules.convention("x"))) == literal
