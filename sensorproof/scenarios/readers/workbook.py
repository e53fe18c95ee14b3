"""xlsx workbooks, measured before they are loaded."""

import re
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from sensorproof.core import limits
from sensorproof.core.errors import InputError
from sensorproof.scenarios.readers.files import open_bytes, refuse_large, scan_xml
from sensorproof.scenarios.readers.sheet import MOST_ROWS, Sheet, gather
from sensorproof.scenarios.readers.source import as_cell

SHEET_CELLS = 20_000_000
"""From A1 to the last row and column in use, since a sheet is loaded as one full rectangle."""

_REFERENCE = re.compile(r"([A-Za-z]+)([0-9]+)")


@dataclass
class _Extent:
    """Follows one XML part of a workbook, and refuses it once its cells span too much."""

    path: Path
    row: int = 0
    column: int = 0
    rows: int = 0
    columns: int = 0

    def visit(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if tag == "c":
            self.column += 1
            if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                self.row, self.column = int(reference[2]), 0
                for letter in reference[1][:8].upper():
                    self.column = self.column * 26 + ord(letter) - 64
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag in ("v", "is") and (self.row > self.rows or self.column > self.columns):
            self.rows, self.columns = max(self.rows, self.row), max(self.columns, self.column)
            self._refuse(self.rows * self.columns)
        elif tag == "sst":
            self._refuse(int(attributes.get("uniqueCount", 0)))

    def _refuse(self, cells: int) -> None:
        remedy = "Delete stray cells far from the table, or save the sheet as CSV"
        limits.refuse_above(cells, SHEET_CELLS, "cells spanned by a sheet", remedy, self.path)


def _inspect(stream: IO[bytes], path: Path) -> None:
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
                    scan_xml(content, path, _Extent(path).visit)


def read_workbook(path: Path, include_hidden: bool = False) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets = []
    with open_bytes(path) as stream:
        try:
            _inspect(stream, path)
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
            for entry in book.sheets_metadata:
                shown = include_hidden or entry.visible == SheetVisibleEnum.Visible
                if shown and entry.typ == SheetTypeEnum.WorkSheet:
                    cells = book.get_sheet_by_name(entry.name).to_python(skip_empty_area=False)
                    rows = enumerate((list(map(as_cell, row)) for row in cells), start=1)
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
