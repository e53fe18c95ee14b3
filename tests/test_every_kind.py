"""Each kind's starter study, from `init` to its page in a browser."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import jsonschema
import pytest
from playwright.sync_api import sync_playwright

import sensorproof as sp
from sensorproof.study.reading.schema import results_schema, study_schema
from sensorproof.study.registry import KINDS
from tests.command_line import sensorproof
from tests.corridors import queue_corridor

ROOT = Path(__file__).parents[1]
QUIET = "gpu quic background-networking component-update sync"


def shortened(study):
    """Its first design and first stress in which things move. `.ci/as-a-user` runs it whole."""
    tables = re.split(r"(?m)^(?=\[)", study)
    design = next(table for table in tables if table.startswith("[[design]]"))
    design = re.sub(r'(?m)^name = ".*?"', 'name = "plan_$5k_to_$8k"', design)  # is no formula
    stress = next(table for table in tables if re.search(r'\ntargets = |"slow repairs"', table))
    requirement = next(table for table in tables if table.startswith("[[requirement]]"))
    kept = design, stress, re.sub(r"(?m)^stress = .*$", "", requirement)
    text = "".join([*(table for table in tables if not table.startswith("[[")), *kept])
    text = re.sub(r"(?m)^replications = \d+", "replications = 20", text)
    return re.sub(r"(?m)^time_limit = \d+", "time_limit = 2", text)


@pytest.fixture(scope="module", params=list(KINDS))
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    assert sensorproof("init", request.param, folder).status == 0
    study = folder / "study.toml"
    assert sensorproof("check", study).status == 0
    study.write_text(shortened(study.read_text("utf-8")), "utf-8")
    ended = sensorproof("run", study, "--out", folder / "out", "--workers", 1)
    assert ended.status == 0, ended.err
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not path:
        pytest.skip("no Chromium on the PATH")
    with sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in QUIET.split()]
        yield playwright.chromium.launch(executable_path=path, args=[*flags, "--no-first-run"])


def open_on_a_phone(browser, report):
    """The page, and a list that gathers its errors and requests."""
    page, trouble = browser.new_page(viewport={"width": 375, "height": 740}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
    page.goto(report.as_uri())
    return page, trouble


def test_as_modelled_the_simulator_agrees_with_the_formula(run):
    results = sp.load_results(run)
    promised = [
        r for r in results.comparisons if r.stress == "as-modelled" and r.expected is not None
    ]
    assert results.metrics[0].name in {row.metric for row in promised}
    assert {row.verdict for row in promised} <= {"consistent", "inconclusive"}


def test_the_results_fit_their_schema(run):
    stored = json.loads((run / "results.json").read_bytes())
    assert not list(jsonschema.Draft202012Validator(results_schema()).iter_errors(stored))


def test_the_page_works_offline_on_a_phone(run, browser):
    page, trouble = open_on_a_phone(browser, run / "report.html")
    assert (run / "report.html").stat().st_size < 5e6
    assert page.locator(".choice h2").bounding_box()["y"] < 200
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

    picture = "document.querySelector('canvas').toDataURL()"
    first = page.evaluate(picture)
    page.click("#replay button")
    page.locator("#replay input").fill("20")
    assert page.evaluate(picture) != first
    assert not trouble


@pytest.mark.slow
def test_names_stay_text(browser, tmp_path):
    name = "=1+1 </script><img src=x onerror=alert(1)> $\\frac$ {{7*7}} ../é"
    corridor = queue_corridor(sites={"id": [name, "b"], "position": [1000, 2000]}, p_fail=0.1)
    designs = [{"name": name, "sensors": [name]}, {"name": "_other"}]
    sp.simulate(corridor, designs, [{"name": name}], replications=10, out=tmp_path / "out")
    page, trouble = open_on_a_phone(browser, tmp_path / "out" / "report.html")
    assert name in page.inner_text("#decision")
    assert not trouble
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    [stored] = (tmp_path / "out" / "designs").glob("=*.csv")
    assert "\n'=1+1" in stored.read_text("utf-8")
    assert sp.find_design(corridor, sensors=stored).sensors == (sp.Sensor(name),)


def test_the_schemas_describe_their_keys():
    assert "relative to the study file" in json.dumps(study_schema()["$defs"]["TableSource"])
    assert results_schema()["$defs"]["RequirementCheck"]["properties"]["measure"]["description"]


def test_the_schema_takes_every_shipped_study_and_no_misspelt_key():
    validator = jsonschema.Draft202012Validator(study_schema())
    for path in [*ROOT.glob("examples/*.toml"), *ROOT.glob("sensorproof/study/**/*.toml")]:
        study = json.loads(json.dumps(tomllib.loads(path.read_text("utf-8")), default=str))
        assert not [error.message for error in validator.iter_errors(study)], path
        study["scenario"]["budjet"] = 3
        assert not validator.is_valid(study)
