"""The few pieces of Markdown that the generated pages use."""

import re
from collections.abc import Iterable, Sequence

NOTICE = "<!-- Made from the code by `make reference`. Edit the docstrings, not this page. -->"


def page(title: str, parts: Iterable[str]) -> str:
    return "\n\n".join([NOTICE, f"# {title}", *filter(None, parts)]) + "\n"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing if there are no rows."""
    lines = [_line(row) for row in rows]
    return "\n".join([_line(headers), "|---" * len(headers) + "|", *lines]) if lines else ""


def anchor(heading: str) -> str:
    """As both MkDocs and GitHub make it."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).strip().replace(" ", "-")


def _line(cells: Sequence[str]) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "&#124;") for cell in cells) + " |"
