"""Every command, from the command line's own help."""

import enum
import inspect
import typing
from collections.abc import Iterator
from typing import Any

import typer.main

from sensorproof.cli import app
from tools.reference.markdown import page, table


def commands_page() -> str:
    root = typer.main.get_command(app)
    opening = [
        "`sensorproof COMMAND --help` prints the same. `sensorproof --version` prints the version.",
        "[The study file](study.md#exit-status) lists the exit statuses.",
    ]
    return page("Commands", [" ".join(opening), *_sections("sensorproof", root)])


def _sections(name: str, command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, inner in command.commands.items():
            yield from _sections(f"{name} {word}", inner)
        return
    parameters = [p for p in command.params if not p.hidden]
    needed = [_written(p) for p in parameters if p.required or p.param_type_name == "argument"]
    yield f"## `{name.partition(' ')[2]}`"
    yield "    " + " ".join([name, *needed, "[OPTIONS]" * (len(needed) < len(parameters))]).strip()
    yield inspect.cleandoc(command.help or "")
    annotations = typing.get_type_hints(inspect.unwrap(command.callback))
    rows = [(f"`{_written(p)}`", _meaning(p, annotations.get(p.name))) for p in parameters]
    yield table(("Argument", "Meaning"), rows)


def _written(parameter: Any) -> str:
    placeholder = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return placeholder
    return parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {placeholder}"


def _meaning(parameter: Any, annotation: Any) -> str:
    sentences = [parameter.help or ""]
    for choices in (annotation, *typing.get_args(annotation)):
        if isinstance(choices, enum.EnumType):
            sentences.append(f"One of {', '.join(f'`{choice.value}`' for choice in choices)}.")
    if parameter.default is not None and not isinstance(parameter.default, bool):
        sentences.append(f"By default `{getattr(parameter.default, 'value', parameter.default)}`.")
    return " ".join(sentences)
