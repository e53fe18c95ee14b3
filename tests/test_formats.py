"""What each released format stored must open whole, for ever. Never regenerate these files."""

import json
from pathlib import Path

import pytest

import sensorproof as sp

STORED = sorted((Path(__file__).parent / "formats").glob("[0-9]*"))


def assert_kept(stored, loaded):
    """Everything that was stored is still there. Later releases may add keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_kept(value, loaded[key])
    elif isinstance(stored, list):
        for pair in zip(stored, loaded, strict=True):
            assert_kept(*pair)
    else:
        assert stored == loaded


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_study_design_and_results_open_whole(folder, tmp_path):
    results = sp.load_results(folder)
    assert_kept(json.loads((folder / "results.json").read_bytes()), results.model_dump(mode="json"))
    assert results.title in sp.write_report(results, tmp_path).read_text("utf-8")

    scenario = sp.load_study(folder / "study.toml").scenario
    design = sp.find_design(scenario, sensors=folder / "given.csv")
    assert design.sensors == results.design("given").sensors
    promised = scenario.expected(scenario.placement(design.sensors))["covered_share"]
    assert promised == pytest.approx(results.comparison("given").expected)


def test_results_from_a_later_format_are_refused_with_the_reason(tmp_path):
    stored = json.loads((STORED[-1] / "results.json").read_bytes())
    (tmp_path / "results.json").write_text(json.dumps(stored | {"format": 99}))
    with pytest.raises(sp.InputError, match="format 99 is newer"):
        sp.load_results(tmp_path)
