"""The page, in Chromium at 1280 x 720."""

import json
import shutil
import tomllib
from importlib import resources

import pytest
from playwright.sync_api import expect

import sensorproof as sp
from benchmarks.browser_session import CHROMIUM, drag, redrawn, served, small_screen

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="no Chromium on the PATH")]
expect.set_options(timeout=180_000)  # a cold start compiles its kernels
ODD_NAME = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def page():
    with small_screen() as page:
        yield page


def press(page, name, role="button"):
    page.get_by_role(role, name=name).focus()
    page.keyboard.press("Enter")


def sensors_in(study):
    return tomllib.loads(study.read_text())["design"][-1]["sensors"]


def test_from_a_plan_to_a_downloaded_report(page, tmp_path):
    room = {"type": "Polygon", "coordinates": [[[0, 0], [20, 0], [20, 12], [0, 12], [0, 0]]]}
    wall = {"type": "LineString", "coordinates": [[8, 0], [8, 7]]}
    features = [
        {"type": "Feature", "properties": {"layer": layer}, "geometry": shape}
        for layer, shape in (("outline", room), (ODD_NAME, wall))
    ]
    plan, study = tmp_path / "hall.geojson", tmp_path / "work" / "study.toml"
    plan.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    requests, faults = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", faults.append)

    with served(study.parent) as address:
        page.goto(address)
        page.get_by_label("Choose a floor plan").set_input_files(plan)
        expect(page.get_by_text("240 m² walkable")).to_be_visible()
        press(page, "Layers")
        expect(page.get_by_text(ODD_NAME).first).to_be_visible()

        press(page, "No sensors here")
        expect(page.get_by_role("application")).to_be_focused()
        for key in ("Enter", "Shift+ArrowRight", "Shift+ArrowUp", "Enter"):
            page.keyboard.press(key)
        expect(page.get_by_text("Area without sensors 1")).to_be_visible()

        press(page, "Need", "tab")
        page.get_by_label("At least").fill("150")
        press(page, "Set the need")
        expect(page.get_by_text("is a share, so it cannot be 1.5")).to_be_visible()
        page.get_by_label("At least").fill("90")
        press(page, "Set the need")
        expect(page.get_by_text("at least 90.0%")).to_be_visible()

        press(page, "Find", "tab")
        page.get_by_label("Time limit").fill("600")
        press(page, "Find the cheapest")
        press(page, "Cancel")
        expect(page.get_by_text("Cancelled")).to_be_visible()
        page.get_by_label("Time limit").fill("2")
        press(page, "Find the cheapest")
        page.locator("image.map").wait_for()
        found = sensors_in(study)
        assert len(found) >= 3

        press(page, "Adjust", "tab")
        expect(page.get_by_text("No sensor is chosen")).to_be_visible()
        drag(page, 0, 9, 9)
        assert sensors_in(study)[0] != found[0]
        assert sensors_in(study)[1:] == found[1:]
        estimate = page.locator(".figure").inner_text()
        page.keyboard.press("o")
        expect(page.locator(".figure")).not_to_have_text(estimate)
        for _ in range(2):
            with redrawn(page):
                page.keyboard.press("Control+z")
        assert sensors_in(study) == found

        page.reload()
        expect(page.locator("[data-sensor]")).to_have_count(len(found))
        press(page, "Test", "tab")
        press(page, "Run the stress test")
        downloaded = {}
        for what in ("report", "sheet"):
            with page.expect_download() as download:
                press(page, f"Download the {what}", "link")
            downloaded[what] = download.value.path().read_text(encoding="utf-8")
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280

    assert downloaded["report"] == (study.parent / "results/report.html").read_text("utf-8")
    assert downloaded["sheet"].count("<circle") == len(found)
    assert (
        sp.run_study(study, workers=1).comparisons
        == sp.load_results(study.parent / "results").comparisons
    )
    own = (address.partition("?")[0], "data:", "blob:")
    assert not [url for url in requests if not url.startswith(own)]
    assert not faults


def test_a_detector_is_dragged_along_the_road_and_a_restart_keeps_it(page, tmp_path):
    shutil.copytree(resources.files("sensorproof.study") / "starters/corridor", tmp_path / "road")
    study = tmp_path / "road" / "study.toml"
    ids = sp.load_study(study).scenario.sites.ids
    written = study.read_text() + f'\n[[design]]\nname = "mine"\nsensors = ["{ids[0]}"]  # kept\n'
    study.write_text(written)
    with served(study) as address:
        page.goto(address)
        press(page, "Adjust", "tab")
        page.get_by_label("Design", exact=True).click()
        page.get_by_role("option", name="mine").click()
        expect(page.locator("[data-sensor]")).to_have_count(1)
        expect(page.get_by_role("listbox")).to_be_hidden()
        drag(page, 0, 400, 0)
        (moved,) = sensors_in(study)
        assert moved["site"] in ids[3:-3]
        assert "# kept" in study.read_text()
    with served(study) as address:
        page.goto(address)
        expect(page.locator("[data-sensor]")).to_have_count(1)
        with redrawn(page):
            page.get_by_role("button", name="Undo").click()
    assert study.read_text() == written
