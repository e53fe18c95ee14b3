"""A study's text as a document to edit, whose tables keep their order and their comments.

tomlkit alone gathers `[[design]]` tables that stand apart, and takes the comment above a table for
the end of the table before it. So those comments are set aside, and put back with the order.
"""

import contextlib
import re
import tomllib
from difflib import SequenceMatcher
from typing import Any

import tomlkit

_HEADER = r"[ \t]*\[\[?[ \t]*[A-Za-z][^\]\n,]*\]\]?[ \t]*(?:#.*)?$"
_COMMENTS_AND_HEADER = re.compile(rf"^((?:[ \t]*#.*\n)*)({_HEADER})", re.MULTILINE)


def _sections(text: str) -> list[str]:
    """What comes before any table, and then each table."""
    return re.split(rf"^(?={_HEADER})", text, flags=re.MULTILINE)


class StudyText:
    def __init__(self, text: str) -> None:
        self.text = text
        self._comments = ["", *(own for own, _ in _COMMENTS_AND_HEADER.findall(text))]
        bare = _COMMENTS_AND_HEADER.sub(r"\2", text)
        if tomllib.loads(bare) != tomllib.loads(text):  # the lines were within a string
            bare, self._comments = text, [""] * len(self._comments)
        self.document: Any = tomlkit.parse(bare if bare.endswith("\n") else f"{bare}\n")
        self._dumped = tomlkit.dumps(self.document)
        written = dict(enumerate(own.strip() for own in _sections(bare)))
        self._ranks: list[int] = []
        """Where each section of the document stands in the text."""
        for section in _sections(self._dumped):
            rank = next((n for n, own in written.items() if own == section.strip()), min(written))
            del written[rank]
            self._ranks.append(rank)
        self._comments = [self._comments[rank] for rank in self._ranks]

    def edited(self) -> str:
        """The text, with the changes made to `document`. It can then be edited further."""
        dumped = tomlkit.dumps(self.document)
        if dumped == self._dumped:
            return self.text
        sections, comments = _sections(dumped), []
        ranks: list[int] = []
        for earlier in _origins(_sections(self._dumped), sections):
            ranks.append(ranks[-1] if earlier is None else self._ranks[earlier])
            comments.append("" if earlier is None else self._comments[earlier])
        self._dumped, self._ranks, self._comments = dumped, ranks, comments
        order = sorted(range(len(sections)), key=ranks.__getitem__)
        self.text = "".join(map(str.__add__, comments, sections))
        if order != sorted(order):
            ordered = "".join(comments[number] + sections[number] for number in order)
            with contextlib.suppress(ValueError):
                if tomllib.loads(ordered) == tomllib.loads(self.text):
                    self.text = ordered
        return self.text


def _origins(before: list[str], after: list[str]) -> list[int | None]:
    """For each section `after`, which one it was `before`, unless it is new."""
    origins: list[int | None] = [0]
    matcher = SequenceMatcher(None, before[1:], after[1:], autojunk=False)
    for _, first, last, start, end in matcher.get_opcodes():
        left = list(range(first + 1, last + 1))
        for section in after[start + 1 : end + 1]:
            header = section.partition("\n")[0]
            origin = next((n for n in left if before[n].partition("\n")[0] == header), None)
            origins.append(origin)
            left = [n for n in left if n != origin]
    return origins
