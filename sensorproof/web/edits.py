"""Changes to a study's TOML that leave its comments and its other keys as they are."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable

Document = Any
"""A tomlkit document, or for the functions that only read, the same as plain values."""
Keys = dict[str, Any]

SCALE_KEYS = ("unit", "scale", "width", "building_width", "paper_scale")
DRAWN_KEYS = ("add_walls", "erase_walls", "no_sensors", "demand", "add_obstacles")
_SCALED_KEYS = ("point_spacing", "site_spacing", "min_wall_thickness", "within", *DRAWN_KEYS)
_SURVIVAL = "worst-failures"


def inline(value: Any) -> Any:
    if isinstance(value, Mapping):
        pairs = (
            f"{tomlkit.key(k).as_string()} = {inline(v).as_string()}" for k, v in value.items()
        )
        return tomlkit.value(f"{{ {', '.join(pairs)} }}")
    if isinstance(value, list | tuple):
        return tomlkit.value(f"[{', '.join(inline(own).as_string() for own in value)}]")
    return tomlkit.item(value)


def get(document: Document, *path: str | int) -> Any:
    for key in path:
        try:
            document = document[key]
        except (LookupError, TypeError):
            return None
    return document


def put(document: Document, path: Sequence[str | int], value: Any) -> None:
    """None removes the key. Missing tables are made."""
    if get(document, *path) == value:
        return
    if tuple(path[:2]) == ("scenario", "floor"):
        floor(document)
    for key in path[:-1]:
        if isinstance(key, str) and key not in document:
            # Only an inline table is safe under a parent that is inline or has dotted keys.
            top = isinstance(document, tomlkit.TOMLDocument)
            document[key] = tomlkit.table() if top else tomlkit.inline_table()
        document = document[key]
    if value is None:
        del document[path[-1]]
    else:
        document[path[-1]] = inline(value)


def tables(document: Document, name: str) -> list[Any]:
    """Of `[[name]]`, which may also be written as a single table."""
    found = document.get(name, [])
    return [found] if isinstance(found, Mapping) else list(found)


def append(parent: Document, name: str, keys: Keys) -> Any:
    """Add a `[[name]]` table, and return it."""
    if name not in parent or isinstance(parent[name], Mapping):
        earlier = [parent.pop(name)] if name in parent else []
        parent[name] = tomlkit.aot()
        parent[name].extend(
            own.unwrap() if isinstance(own, InlineTable) else own for own in earlier
        )
    if isinstance(parent[name], Array):
        parent[name].append(inline(keys))
        return parent[name][-1]
    table = tomlkit.table()
    table.update({key: inline(value) for key, value in keys.items()})
    parent[name].append(table.add(tomlkit.nl()))
    return table


def remove(document: Document, name: str, number: int) -> None:
    if len(tables(document, name)) == 1:
        del document[name]
    else:
        del document[name][number]


def floor(document: Document) -> Any:
    """`scenario.floor` as a table, though it was written as a path."""
    scenario = document["scenario"]
    if isinstance(scenario["floor"], str):
        scenario["floor"] = inline({"path": str(scenario["floor"])})
    return scenario["floor"]


def draw(document: Document, key: str, shape: Any) -> None:
    """Add a wall or an area to one of the floor's lists."""
    table = floor(document)
    if key not in table:
        table[key] = tomlkit.array().multiline(not isinstance(table, InlineTable))
    table[key].append(shape if isinstance(table[key], AoT) else inline(shape))


def set_layer(document: Document, layer: str, key: str, value: str | None) -> None:
    path = ("scenario", "floor", "layers", layer)
    if isinstance(role := get(document, *path), str):
        put(document, path, {"role": str(role)})
    elif role is None:
        put(document, path, {key: value} if value else None)
    put(document, (*path, key), value)


def rescale(document: Document, scale: float, ratio: float) -> None:
    """The plan becomes `ratio` times as large, and what was drawn on it stays in its place."""
    table = floor(document)
    for key in SCALE_KEYS:
        table.pop(key, None)
    table["scale"] = float(f"{scale:.8g}")
    for key in _SCALED_KEYS:
        if key in table:
            _multiply(table, key, ratio)
    for design in tables(document, "design"):
        if isinstance(design.get("sensors"), list):
            for sensor in design["sensors"]:
                axes: Sequence[str | int] = (0, 1) if isinstance(sensor, list) else ("x", "y")
                for axis in axes:
                    if not isinstance(sensor, str) and get(sensor, axis) is not None:
                        _multiply(sensor, axis, ratio)


def _multiply(parent: Any, key: str | int, ratio: float) -> None:
    value = parent[key]
    if isinstance(value, Mapping):
        for own in {"line", "area"}.intersection(value):
            _multiply(value, own, ratio)
    elif isinstance(value, list):
        for number in range(len(value)):
            _multiply(value, number, ratio)
    else:
        parent[key] = round(float(value) * ratio, 4)


def design_table(document: Document, name: str) -> Any:
    return next((own for own in tables(document, "design") if str(own.get("name")) == name), None)


def add_design(document: Document, name: str, sensors: Sequence[Any], comment: str = "") -> str:
    """Under a name that is free, which is returned. Designs without a sensor make way for it."""
    if "design" not in document:
        append(document, "design", {"name": "reliable"})  # which a study without any implies
    empty = [n for n, own in enumerate(tables(document, "design")) if own.get("sensors") == []]
    taken = {str(own.get("name")).casefold() for own in tables(document, "design")}
    names = (f"{name[:90]}{f' {n}' * (n > 1)}" for n in count(1))
    name = next(own for own in names if own.casefold() not in taken)
    table = append(document, "design", {"name": name, "sensors": []})
    if not isinstance(table, InlineTable):
        table["sensors"].multiline(True)
        if comment:
            table["name"].comment(comment)
    table["sensors"].extend(map(inline, sensors))
    for number in reversed(empty):
        remove(document, "design", number)
    return name


def survive(document: Document) -> int:
    """How many sensors may be down: as a search is told, else as the run is asked."""
    searches = (own for own in tables(document, "design") if own.get("method") == "cheapest")
    asked = (own for own in tables(document, "question") if own.get("ask") == _SURVIVAL)
    counts = [own.get("survive", 0) for own in searches] + [own.get("k", 2) for own in asked]
    return int(counts[0]) if counts else 0


def set_survive(document: Document, lost: int, stress: str) -> None:
    if lost == survive(document):
        return
    for design in tables(document, "design"):
        if design.get("method") == "cheapest":
            design["survive"] = lost
    questions = tables(document, "question")
    number = next((n for n, own in enumerate(questions) if own.get("ask") == _SURVIVAL), None)
    if number is not None and lost:
        questions[number]["k"] = lost
    elif number is not None:
        remove(document, "question", number)
    elif lost:
        append(document, "question", {"ask": _SURVIVAL, "k": lost, "stress": stress})


def set_requirement(document: Document, metric: str, side: str, limit: Any, stress: str) -> None:
    """The first one. Any others stay."""
    if not tables(document, "requirement"):
        append(document, "requirement", {"metric": metric, side: limit, "stress": stress})
    first = tables(document, "requirement")[0]
    first.pop("at_most" if side == "at_least" else "at_least", None)
    put(first, ["metric"], metric)
    put(first, [side], limit)
    named = first.get("stress", [stress])
    if stress not in ([named] if isinstance(named, str) else named):
        first["stress"] = stress


def for_the_page(text: str) -> str:
    """A drafted study, with one design to fill in for those that would be searched on every run."""
    document = tomlkit.parse(text)
    del document["design"]
    document.add(tomlkit.nl())
    append(document, "design", {"name": "by hand", "sensors": []})
    return tomlkit.dumps(document)
