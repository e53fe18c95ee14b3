"""The Python interface, from signatures and docstrings."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import sensorproof
from sensorproof.core.docstrings import field_docstrings, own_description
from tools.public_names import (
    OPAQUE,
    documentation,
    function_of,
    is_ours,
    only_keys,
    public_fields,
    public_members,
    public_names,
)
from tools.reference.markdown import page, table

_PAGES = {
    "functions": "Functions",
    "settings": "Classes of settings",
    "scenarios": "Scenarios and designs",
    "results": "Results",
    "extending": "Parts for your own models",
}
_WIDTH = 100


def python_pages() -> dict[str, str]:
    members: dict[str, list[Any]] = {name: [] for name in _PAGES}
    for thing in public_names():
        members[_page_of(thing)].append(thing)
    bodies = {
        name: [part for thing in things for part in _section(thing)]
        for name, things in members.items()
        if name != "settings"
    }
    bodies["settings"] = [
        "Their arguments are the [keys of a study](../keys/study.md), which `help` shows too. They "
        "are frozen, and a bad value raises Pydantic's `ValidationError`.",
        _summaries(members["settings"]),
    ]
    opaque = [thing for thing in public_names() if thing.__name__ in OPAQUE]
    bodies["extending"] += [
        "## Types to pass along",
        "Their names are public, for annotations. What they hold may change between releases.",
        _summaries(opaque),
    ]
    return {f"{name}.md": page(title, bodies[name]) for name, title in _PAGES.items()}


def _page_of(thing: Any) -> str:
    if inspect.isfunction(thing) or issubclass(thing, Exception):
        return "functions"
    if only_keys(thing) and thing is not sensorproof.Settings:
        return "settings"
    package = thing.__module__.split(".")[1]
    if package in ("analysis", "claims", "calibration") and thing is not sensorproof.Chart:
        return "results"
    return "scenarios" if package == "scenarios" or thing is sensorproof.Study else "extending"


def _summaries(classes: list[type]) -> str:
    rows = [(f"`{public_names()[c]}`", own_description(c).partition("\n\n")[0]) for c in classes]
    return table(("Class", "Is"), rows)


def _section(thing: Any) -> Iterator[str]:
    if thing.__name__ in OPAQUE:
        return
    name = public_names()[thing]
    yield f"## `{name}`"
    if inspect.isfunction(thing):
        yield f"```python\n{_signature(name, thing)}\n```"
        yield from _prose(inspect.getdoc(thing) or "")
        return
    if bases := [f"`{public_names()[b]}`" for b in thing.__mro__[1:] if b in public_names()][:1]:
        yield f"A kind of {bases[0]}."
    constructor = vars(thing).get("__init__")
    if is_ours(constructor) and not hasattr(thing, "__dataclass_fields__"):
        yield f"```python\n{_signature(name, constructor).removesuffix(' -> None')}\n```"
    yield from _prose(own_description(thing))
    meanings, types = field_docstrings(thing), _written_types(thing)
    fields = [field for field in public_fields(thing) if field in types]
    rows = [(f"`{field}`", _code(types[field]), meanings.get(field, "")) for field in fields]
    yield table(("Field", "Type", "Meaning"), rows)
    for member_name, member in public_members(thing).items():
        function = function_of(member)
        if not function.__doc__ and any(hasattr(b, member_name) for b in thing.__mro__[1:]):
            continue  # described with the class that it comes from
        signature = _signature(member_name, function, one_line=True)
        if not callable(member) and not isinstance(member, classmethod):
            signature = signature.replace("() ->", ":", 1)
        yield f"**`{signature}`**"
        yield from _prose(documentation(thing, member_name))


def _code(annotation: str) -> str:
    """A bar cannot stand in a table's code span, in a way that every renderer takes."""
    return f"<code>{annotation}</code>" if "|" in annotation else f"`{annotation}`"


def _source_tree(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _written_types(owner: type) -> dict[str, str]:
    """Of the class's own fields, and those of its bases that have no section, as in the source."""
    sources = [c for c in owner.__mro__[::-1] if c is owner or c not in public_names()]
    return {
        statement.target.id: ast.unparse(statement.annotation)
        for source in filter(is_ours, sources)
        if "[" not in source.__name__
        for statement in _source_tree(source).body
        if isinstance(statement, ast.AnnAssign)
    }


def _signature(name: str, function: Any, one_line: bool = False) -> str:
    tree = _source_tree(function)
    given = tree.args
    given.args = [argument for argument in given.args if argument.arg not in ("self", "cls")]
    returns = f" -> {ast.unparse(tree.returns)}" if tree.returns else ""
    arguments = re.sub(r"(?<=[\w\]'])=", " = ", ast.unparse(given))
    text = f"{name}({arguments}){returns}"
    if len(text) > _WIDTH and not one_line:
        parts = re.split(r", (?=\*|\w+:)", arguments)
        text = f"{name}(\n" + "".join(f"    {part},\n" for part in parts) + f"){returns}"
    return text


def _prose(docstring: str) -> Iterator[str]:
    """A docstring's paragraphs, with its `Args:` and like sections as tables."""
    for paragraph in docstring.split("\n\n"):
        heading, _, body = paragraph.partition(":\n")
        if heading in ("Args", "Raises"):
            entries = re.split(r"\n(?=\S)", textwrap.dedent(body))
            rows = [(f"`{name}`", text) for name, _, text in (e.partition(": ") for e in entries)]
            yield table(("Parameter", "Meaning") if heading == "Args" else ("Raises", "When"), rows)
        elif heading == "Returns":
            yield f"Returns: {' '.join(body.split())}"
        else:
            yield paragraph
