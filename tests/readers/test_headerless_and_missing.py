"""Tables without a header row, and values that stand for no reading."""

import numpy as np
import pytest

from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.tables import Column, TableSource, read_table
from sensorproof.scenarios.field.spots import POINT_COLUMNS, POSITION_COLUMNS
from tests.readers.table_files import SITES, read, sites, write_workbook

MOTES = [("1", 21.5, 23.0, 0.0), ("2", 24.5, 20.0, 0.0), ("3", 19.5, 19.0, 0.0)]
FEED = [Column("position"), Column("speed", blank_ok=True, reading=True)]


def read_with(folder, text, **keys):
    (path := folder / "table.csv").write_text(text)
    return read_table(TableSource(path=path, **keys), SITES, notes := Notes()), notes


@pytest.mark.parametrize("delimiter", [" ", "   ", ",", "\t", ";"])
def test_a_bare_table_keeps_its_first_row_and_says_what_was_guessed(tmp_path, delimiter):
    text = "# the lab\n" + "1 21.5 23\n2 24.5 20\n3 19.5 19\n".replace(" ", delimiter)
    table, notes = read(tmp_path, text)
    assert sites(table) == MOTES
    assert "has no header" in notes.warnings[0]
    assert 'header = ["id", "x", "y"]' in notes.warnings[0]
    assert table.place(0) == "row 2"


@pytest.mark.parametrize(
    "keys",
    [
        {"header": ["y", "id", "x"]},
        {"header": False, "columns": {"id": 2, "x": 3, "y": 1}},
        {"columns": {"id": 2, "x": 3, "y": 1}},
    ],
)
def test_columns_are_named_or_counted(tmp_path, keys):
    table, notes = read_with(tmp_path, "23,1,21.5\n20,2,24.5\n19,3,19.5\n", **keys)
    assert sites(table) == MOTES
    assert not notes.warnings


def test_positions_also_pick_from_a_table_with_a_header(tmp_path):
    table, _ = read_with(tmp_path, "Nr,O,N\n1,21.5,23\n", columns={"id": 1, "x": 2, "y": 3})
    assert sites(table) == MOTES[:1]


def test_a_workbook_may_lack_a_header(tmp_path):
    path = write_workbook(tmp_path / "motes.xlsx", lab=[[1, 21.5, 23], [2, 24.5, 20]])
    assert sites(read(tmp_path, path)[0]) == MOTES[:2]


@pytest.mark.parametrize(
    ("text", "has_ids"), [("1.5,2\n3,4\n", False), ("1.5,2,0\n3,4,0\n", False), ("a,1.5,2\n", True)]
)
def test_an_optional_id_is_taken_only_if_it_looks_like_one(tmp_path, text, has_ids):
    table, _ = read(tmp_path, text, [*POINT_COLUMNS, *POSITION_COLUMNS])
    assert ("id" in table, table.numbers("x")[0], table.numbers("y")[0]) == (has_ids, 1.5, 2)


def test_an_id_with_a_hash_is_no_comment(tmp_path):
    assert read(tmp_path, "#motes\n#A1,1,2\n#A2,3,4\n")[0].texts("id") == ("#A1", "#A2")


def test_foreign_headers_are_not_taken_for_data(tmp_path):
    with pytest.raises(InputError, match="there is no column 'id'"):
        read(tmp_path, "Nr,Ost,Nord\n1,2,3\n")


def test_a_bare_table_that_is_too_narrow_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no header"):
        read(tmp_path, "1,2\n3,4\n")
    with pytest.raises(InputError, match="3 names, but the table has 2"):
        read(tmp_path, "1,2\n3,4\n", header=["id", "x", "y"])


def test_missing_blanks_readings_but_no_position(tmp_path):
    text = "position,speed\n0,0.0\n1,err\n2,50\n"
    table, notes = read(tmp_path, text, FEED, missing=[0, "ERR"])
    assert table.numbers("position").tolist() == [0, 1, 2]
    np.testing.assert_array_equal(table.numbers("speed"), [np.nan, np.nan, 50])
    assert any("2 cells of 'speed'" in fact for fact in notes.facts)


def test_missing_applies_to_wide_columns_with_decimal_commas(tmp_path):
    table, _ = read(tmp_path, "position;a;b\n-1;-1,0;2,5\n", FEED[:1], FEED[1], missing=-1)
    assert table.numbers("position").tolist() == [-1]
    np.testing.assert_array_equal(table.wide_values, [[np.nan, 2.5]])


def test_without_readings_missing_applies_to_every_number(tmp_path):
    table, _ = read(tmp_path, "id,x,y,p_fail\na,1,2,-999\n", missing=-999)
    assert sites(table) == [("a", 1, 2, 0)]
    with pytest.raises(InputError, match="column 'x': there is no value"):
        read(tmp_path, "id,x,y\na,-999,2\n", missing=-999)
