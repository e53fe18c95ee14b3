"""The published numbers: a TOML file for each kind, with its citation, and any long tables."""

import csv
import tomllib
from importlib import resources
from typing import Any

_FOLDER = resources.files("sensorproof.claims") / "published"


def has_publication(kind: str) -> bool:
    return (_FOLDER / f"{kind}.toml").is_file()


def publication(kind: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{kind}.toml").read_text(encoding="utf-8"))


def published_table(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((_FOLDER / name).read_text(encoding="utf-8").splitlines()))
