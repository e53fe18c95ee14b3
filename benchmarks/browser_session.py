"""Starts `sensorproof serve`, and drives its page in Chromium. The tests share this."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
_QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")


@contextmanager
def served(study: Path) -> Iterator[str]:
    """Gives the printed address."""
    command = [sys.executable, "-m", "sensorproof", "serve", str(study), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[1]
        finally:
            server.terminate()


@contextmanager
def small_screen() -> Iterator[Page]:
    with sync_playwright() as playwright:
        flags = [*(f"--disable-{feature}" for feature in _QUIET), "--no-first-run"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(180_000)  # the first search compiles its kernels
        yield page


def drag(page: Page, sensor: int, right: float, down: float) -> None:
    """Returns once the page has drawn the server's answer."""
    box = page.locator(f'[data-sensor="{sensor}"] rect').bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right, y + down, steps=3)
    with redrawn(page):
        page.mouse.up()


@contextmanager
def redrawn(page: Page) -> Iterator[None]:
    drawn = page.locator("[data-updates]").get_attribute("data-updates")
    yield
    page.locator(f'[data-updates]:not([data-updates="{drawn}"])').wait_for(state="attached")
