"""Writing small tables for the readers' tests."""

import zipfile

import openpyxl

from sensorproof.core.errors import Notes
from sensorproof.formats.tables import Column, TableSource, read_table

SITES = [
    Column("id", "text", unique=True),
    Column("x"),
    Column("y"),
    Column("cost", required=False, minimum=0),
    Column("p_fail", "probability", required=False, blank_ok=True),
]


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def rewrite_sheet(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if "worksheets/" in name else content)


def read(folder, content, columns=SITES, wide=None, **keys):
    """The table and the notes from text, bytes or a file that exists."""
    path = content
    if isinstance(content, str | bytes):
        path = folder / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    notes = Notes()
    return read_table(TableSource(path=path, **keys), columns, notes, wide=wide), notes


def sites(table):
    numbers = (table.numbers(name, 0.0).tolist() for name in ("x", "y", "p_fail"))
    return list(zip(table.texts("id"), *numbers, strict=True))
