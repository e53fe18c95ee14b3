"""Reads the docstring under each field of a class, which Python itself throws away.

Pydantic can do so too, but only as each class is defined: a second of every start.
"""

import ast
import functools
import inspect
import itertools
import textwrap


def field_docstrings(owner: type) -> dict[str, str]:
    """By field name, inherited fields included."""
    found: dict[str, str] = {}
    for ancestor in reversed(owner.__mro__):
        found |= _own_docstrings(ancestor)
    return found


@functools.cache
def own_description(owner: type) -> str:
    """The class's docstring as it was written, before `describe_fields` added to it."""
    return inspect.cleandoc(ast.get_docstring(_definition(owner)) or "")


@functools.cache
def describe_fields(owner: type) -> None:
    """Adds the fields' docstrings to the class's own, where `help` shows them."""
    fields = getattr(owner, "model_fields", None)
    entries = [
        textwrap.fill(f"{name}: {text}", 88, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, written in field_docstrings(owner).items()
        if (text := " ".join(written.split())) and (fields is None or name in fields)
    ]
    if entries:
        owner.__doc__ = "\n".join([own_description(owner), "", "Attributes:", *entries])


@functools.cache
def _definition(owner: type) -> ast.ClassDef:
    try:
        if owner.__module__.partition(".")[0] != "pydantic":
            [definition] = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
            if isinstance(definition, ast.ClassDef):
                return definition
    except (OSError, TypeError, SyntaxError):  # defined at a prompt, or made by subscripting
        pass
    [empty] = ast.parse("class Empty: pass").body
    assert isinstance(empty, ast.ClassDef)
    return empty


def _own_docstrings(owner: type) -> dict[str, str]:
    found = {}
    for pair in itertools.pairwise(_definition(owner).body):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = inspect.cleandoc(text)
    return found
