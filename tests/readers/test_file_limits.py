import gzip

import openpyxl
import pytest

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.tables import TableSource, read_table
from tests.readers.table_files import SITES, read, rewrite_sheet, write_workbook

ROWS = [["id", "x", "y"], ["a", 1, 2]]


def test_unpacked_size_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    padding = b"\n" * 200_000
    book = write_workbook(tmp_path / "a.xlsx", Sites=ROWS)
    rewrite_sheet(book, lambda content: content + padding)
    members = gzip.compress(padding) + gzip.compress(b"id,x,y\n")
    for content in (padding, members, book):
        with pytest.raises(InputError, match="limit of 100,000"):
            read(tmp_path, content)


def test_a_far_cell_is_refused_but_far_formatting_is_not(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", Sites=ROWS)
    book = openpyxl.load_workbook(path)
    book.active["ZZ90000"].number_format = "0.0"
    book.save(path)
    assert len(read(tmp_path, path)[0]) == 1
    book.active["ZZ90000"] = 1
    book.save(path)
    with pytest.raises(InputError, match="63,180,000 cells"):
        read(tmp_path, path)


def test_workbooks_may_not_declare_entities(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", Sites=ROWS)
    rewrite_sheet(path, lambda content: b'<!DOCTYPE w [<!ENTITY a "b">]>' + content)
    with pytest.raises(InputError, match="entities"):
        read(tmp_path, path)


@pytest.mark.parametrize("rows", [21, 2000])
def test_too_many_rows_are_refused(tmp_path, rows):
    path = tmp_path / "a.csv"
    path.write_text("id,x,y\n" + "".join(f"s{n},1,2\n" for n in range(rows)))
    with pytest.raises(InputError, match="limit of 20"):
        read_table(TableSource(path=path), SITES, Notes(), most_rows=20)
    assert len(read_table(TableSource(path=path), SITES, Notes(), most_rows=rows)) == rows
