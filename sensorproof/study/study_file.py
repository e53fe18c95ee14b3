"""Reads a study's TOML, and finds the line that a problem is on."""

import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Problem
from sensorproof.formats.files import first_bytes, marked_encoding


@dataclass(frozen=True)
class StudyFile:
    """A study's path and text."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "StudyFile":
        if (path / "study.toml").is_file():
            path = path / "study.toml"
        content = first_bytes(path, limits.STUDY_BYTES + 1)
        if len(content) > limits.STUDY_BYTES:
            raise InputError(
                f"the study is larger than the limit of {limits.STUDY_BYTES:,} bytes",
                file=path,
                remedy="Keep tables in files of their own",
            )
        try:
            text = content.decode(marked_encoding(content) or "utf-8")
        except UnicodeDecodeError as error:
            raise InputError(
                "this is not Unicode text",
                file=path,
                place=f"line {content.count(10, 0, error.start) + 1}",
                remedy="Save the study as UTF-8",
            ) from None
        return cls(path, re.sub("\r\n?", "\n", text.removeprefix("\ufeff")))

    def document(self) -> dict[str, Any]:
        try:
            document = tomllib.loads(self.text)
            too_deep = _depth(document) > limits.NESTING
        except RecursionError:
            too_deep = True
        except ValueError as error:
            message, _, place = str(error).partition(" (at ")
            remedy = "Check its quotes and brackets. In a path, write / in place of \\"
            if "\xa0" in self.text:
                remedy += ". Retype any no-break spaces, which come with text from web pages"
            raise InputError(
                f"this is not valid TOML: {message[0].lower()}{message[1:]}",
                file=self.path,
                place=place.rstrip(")") or None,
                remedy=remedy,
            ) from None
        if too_deep:
            raise InputError(
                f"tables and lists are nested deeper than the limit of {limits.NESTING}",
                file=self.path,
                remedy="Flatten them",
            )
        return document

    def located(self, error: InputError) -> InputError:
        """A problem that names no other file is in this one."""
        return InputError(map(self._locate, error.problems))

    def _locate(self, problem: Problem) -> Problem:
        if problem.file:
            return problem
        line = self._line_of(problem.place or "")
        place = f"line {line} ({problem.place})" if line else problem.place
        return replace(problem, file=self.path, place=place)

    def _line_of(self, place: str) -> int | None:
        """For a place such as `design[2].method`: that key's line, else its table's."""
        if not (named := re.match(r"(\w+)(?:\[(\d+)\])?(?:\.([\w-]+))?", place)):
            return None
        table, number, key = named[1], int(named[2] or 1), named[3]
        lines = list(enumerate(self.text.split("\n"), 1))
        headers = [n for n, line in lines if re.match(rf"\s*\[\[?\s*{table}\s*\]", line)]
        if len(headers) < number:
            return next((n for n, line in lines if re.match(rf"\s*{table}\s*=", line)), None)
        for line_number, line in lines[headers[number - 1] :] if key else ():
            if re.match(rf"\s*(\[+{table}\.)?{key}\s*[=.\]]", line):
                return line_number
            if re.match(rf"\s*\[+(?!{table}\.)[a-z]", line):
                break
        return headers[number - 1]


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)
