"""xlsx workbooks, measured before they are loaded."""

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from sensorproof.core import limits
from sensorproof.core.errors import InputError
from sensorproof.formats.files import TextHandler, open_bytes, refuse_large, scan_xml
from sensorproof.formats.tables.sheet import MOST_ROWS, UNCALCULATED, Sheet, gather
from sensorproof.formats.tables.source import Cell, as_cell

SHEET_CELLS = 20_000_000
"""From A1 to the last row and column in use, since a sheet is loaded as one full rectangle."""

_REFERENCE = re.compile(r"([A-Za-z]+)([0-9]+)")


_Failures = dict[tuple[int, int], str]
"""By row and column, from 1: what stands in cells whose formula gave no value."""


@dataclass
class _Part:
    """Follows one XML part of a workbook, and refuses it once its cells span too much.

    It notes the formulas that gave no value, which the loader would return as blanks.
    """

    path: Path
    row: int = 0
    column: int = 0
    rows: int = 0
    columns: int = 0
    cell_type: str = ""
    failures: _Failures = field(default_factory=dict)
    links: dict[str, str] = field(default_factory=dict)
    """In the workbook, each sheet's link by name; in its relationships, each link's file."""

    def visit(self, tag: str, attributes: dict[str, str], line: int) -> TextHandler | None:
        if tag == "c":
            self.column, self.cell_type = self.column + 1, attributes.get("t", "")
            if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                self.row, self.column = int(reference[2]), 0
                for letter in reference[1][:8].upper():
                    self.column = self.column * 26 + ord(letter) - 64
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag in ("v", "is", "f"):
            return self._content(tag)
        elif tag == "extLst":
            self.column = 0
        elif tag == "sst":
            self._refuse(int(attributes.get("uniqueCount", 0)))
        elif tag == "sheet":
            link = next((text for name, text in attributes.items() if name.endswith(":id")), "")
            self.links[attributes.get("name", "")] = link
        elif tag == "Relationship":
            self.links[attributes.get("Id", "")] = _part_name(attributes.get("Target", ""))
        return None

    def _content(self, tag: str) -> TextHandler | None:
        if not self.column:  # an "f" outside the cells, as in a chart or an extension
            return None
        if self.row > self.rows or self.column > self.columns:
            self.rows, self.columns = max(self.rows, self.row), max(self.columns, self.column)
            self._refuse(self.rows * self.columns)
        cell = self.row, self.column
        if tag == "f":
            if not self.cell_type.endswith(("str", "Str")):  # text may rightly be empty
                self.failures[cell] = UNCALCULATED
            return None
        return self._value if self.cell_type == "e" or cell in self.failures else None

    def _value(self, text: str) -> None:
        if not text.strip():
            return
        earlier = self.failures.pop((self.row, self.column), "").removeprefix(UNCALCULATED)
        if self.cell_type == "e":
            self.failures[self.row, self.column] = earlier + text

    def _refuse(self, cells: int) -> None:
        remedy = "Delete stray cells far from the table, or save the sheet as CSV"
        limits.refuse_above(cells, SHEET_CELLS, "cells spanned by a sheet", remedy, self.path)


def _part_name(path: str) -> str:
    return path.lstrip("/").removeprefix("xl/")


def _inspect(stream: IO[bytes], path: Path) -> dict[str, _Failures]:
    """Check the limits, and find each sheet's failed formulas."""
    parts: defaultdict[str, _Part] = defaultdict(lambda: _Part(path))
    with zipfile.ZipFile(stream) as archive:
        refuse_large(sum(part.file_size for part in archive.infolist()), path)
        if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(
                "this archive is not an xlsx workbook",
                file=path,
                remedy="Unpack it, or save the table as xlsx or CSV",
            )
        for part in archive.infolist():
            if part.file_size and part.filename.lower().endswith((".xml", ".rels")):
                with archive.open(part) as content:
                    scan_xml(content, path, (found := _Part(path)).visit)
                parts[_part_name(part.filename)] = found
    files = parts["_rels/workbook.xml.rels"].links
    sheets = parts["workbook.xml"].links.items()
    return {name: parts[files.get(link, "")].failures for name, link in sheets}


def _rows(cells: list[list[Any]], failures: _Failures) -> Iterator[tuple[int, list[Cell]]]:
    for (row, column), text in failures.items():
        if row > 0:
            cells += [[] for _ in range(row - len(cells))]
            cells[row - 1] += [""] * (column - len(cells[row - 1]))
            cells[row - 1][column - 1] = text
    return enumerate((list(map(as_cell, row)) for row in cells), start=1)


def read_workbook(path: Path, include_hidden: bool = False) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets = []
    with open_bytes(path) as stream:
        try:
            failures = _inspect(stream, path)
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
            for entry in book.sheets_metadata:
                shown = include_hidden or entry.visible == SheetVisibleEnum.Visible
                if shown and entry.typ == SheetTypeEnum.WorkSheet:
                    cells = book.get_sheet_by_name(entry.name).to_python(skip_empty_area=False)
                    rows = _rows(cells, failures.get(entry.name, {}))
                    sheets.append(replace(gather(rows, path, MOST_ROWS), name=entry.name))
        except InputError:
            raise
        except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, ValueError) as error:
            raise InputError(
                f"the workbook is damaged or cut short ({error})",
                file=path,
                remedy="Save it again as xlsx or CSV",
            ) from None
    return sheets
