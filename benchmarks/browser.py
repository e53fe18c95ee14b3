"""How soon the page's map follows a sensor that is dropped, on the mall with 120 anchors."""

import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tomlkit

import sensorproof as sp
from benchmarks.browser_session import CHROMIUM, drag, served, small_screen
from benchmarks.measurement import Measurement
from benchmarks.public_data import DATA, is_at_hand

ANCHORS, DROPS, WARM_UP = 120, 20, 2
# From the release of the button until the frame after the one that holds the new map.
_STOPWATCH = """() => {
  const svg = document.querySelector("[data-updates]");
  let dropped;
  window.delays = [];
  addEventListener("pointerup", (event) => { dropped = event.timeStamp; }, true);
  new MutationObserver(() => requestAnimationFrame(() => setTimeout(() =>
    delays.push(performance.now() - dropped)))).observe(svg, { attributeFilter: ["data-updates"] });
}"""


def mall_study(folder: Path) -> Path:
    example = Path(__file__).parents[1] / "examples" / "mall.toml"
    keys, path = tomllib.loads(example.read_text(encoding="utf-8")), folder / "study.toml"
    keys["scenario"]["floor"]["path"] = str(DATA.resolve() / "mall" / "geojson_map.json")
    keys["design"] = [{"name": "by hand", "sensors": []}]
    keys["requirement"] = [{"metric": "within_tolerance", "at_least": 0.95, "stress": "shoppers"}]
    path.write_text(tomlkit.dumps(keys), encoding="utf-8")
    study = sp.load_study(path)
    even = sp.find_design(study.scenario, method="even", count=ANCHORS)
    sensors = [tomlkit.inline_table() for _ in even.sensors]
    for table, own in zip(sensors, sp.sensor_tables(study, even), strict=True):
        table.update(own)
    document = tomlkit.parse(path.read_text(encoding="utf-8"))
    document["design"][0]["sensors"].multiline(True).extend(sensors)
    path.write_text(tomlkit.dumps(document), encoding="utf-8")
    return path


def _sensors(folder: Path) -> list[dict]:
    return tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))["design"][0][
        "sensors"
    ]


def measure() -> Iterator[Measurement]:
    if not (is_at_hand(DATA / "mall") and CHROMIUM):
        return
    random = np.random.default_rng(1)
    with (
        tempfile.TemporaryDirectory() as folder,
        served(mall_study(Path(folder))) as address,
        small_screen() as page,
    ):
        page.goto(address)
        page.get_by_role("tab", name="Adjust").click()
        page.get_by_role("checkbox", name="Snap").click()  # off: new places cost more than sites
        page.get_by_role("checkbox", checked=False).wait_for()
        before = _sensors(Path(folder))
        page.locator("image.map").wait_for()
        page.evaluate(_STOPWATCH)
        for sensor in random.choice(ANCHORS, WARM_UP + DROPS, replace=False):
            drag(page, sensor, *random.choice([-12, 12], 2))
            page.wait_for_timeout(400)
        delays = np.array(page.evaluate("delays")[WARM_UP:])
        assert len(delays) == DROPS
        assert sum(own not in before for own in _sensors(Path(folder))) == WARM_UP + DROPS
    yield Measurement(
        f"From dropping one of {ANCHORS} anchors to the new map, median",
        float(np.median(delays)),
        "ms",
        "at most",
        200,
        f"{DROPS} drops in Chromium, saving included; the slowest took {delays.max():.0f} ms",
    )
