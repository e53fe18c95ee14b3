"""The printed numbers are checked against one another, which catches a slip in copying them."""

import math

import numpy as np
import pytest

from sensorproof.claims.publications import publication, published_table


@pytest.mark.parametrize(
    "kind", ["corridor", "trilateration", "discrimination", "coverage", "detection"]
)
def test_every_paper_is_cited(kind):
    paper = publication(kind)
    assert paper["citation"].startswith(paper["authors"])


def test_the_corridor_scenarios_add_up_to_the_printed_expectation():
    table = publication("corridor")["table_4"]
    p = table["p_fail"]
    chances = [(1 - p) ** len(up) * p ** (3 - len(up)) for up in table["working"]]
    assert math.fsum(chances) == pytest.approx(1)
    assert np.dot(chances, table["errors"]) == pytest.approx(table["expected"], abs=0.01)


def test_the_last_grid_has_the_gap_that_its_paper_states():
    *proved, last = publication("trilateration")["table_1"]
    assert all(row["objective"] == row["bound"] for row in proved)
    assert last["bound"] / last["objective"] - 1 == pytest.approx(0.0232, abs=5e-5)


def test_every_coverage_optimum_lies_between_its_bounds():
    rows = published_table(publication("coverage")["table_5_3"])
    assert len({(row["types"], row["required"], row["size"]) for row in rows}) == 54
    for row in rows:
        assert float(row["lp_bound"]) <= float(row["optimum"]) <= float(row["heuristic"])


def test_the_detection_tables_give_the_figures_in_the_text():
    paper = publication("detection")
    assert {np.shape(paper[f"table_{n}"]) for n in (1, 2, 3)} == {(4, 4)}
    assert (np.max(paper["table_1"]), np.max(paper["table_2"])) == (201, 7.8)
    last = {name: paper["table_5"][name][-1] for name in ("max-points", "respire", "respire++")}
    assert round(last["respire++"] / last["max-points"], 2) == 1.15
    assert round(last["respire++"] / last["respire"], 2) == 1.06
    weakest = paper["shop_floor"]["weakest"]
    assert round(weakest["respire++"] / weakest["max-points"], 3) == 1.511
