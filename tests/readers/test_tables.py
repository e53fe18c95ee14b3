import contextlib
import csv
import gzip
import io
import pickle
import re

import jsonschema
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from sensorproof.core.errors import InputError, Notes
from sensorproof.core.settings import Settings
from sensorproof.formats.tables import Column, TableSource, read_table
from tests.readers.table_files import SITES, read, rewrite_sheet, sites, write_workbook

CLEAN = "id,x,y,p_fail\n007,1.5,-2,0.15\nCafé,1234.25,0,0.007\nNA,3,4,\n"
TRUTH = [("007", 1.5, -2, 0.15), ("Café", 1234.25, 0, 0.007), ("NA", 3, 4, 0)]
SPELLINGS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "groups": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "quoted groups": CLEAN.replace("1234.25", '"1,234.25"'),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "titles": "Sites, as of March\nName,Ann\n\n" + CLEAN.replace("\n", "\n,,,\n"),
    "headers": CLEAN.replace("id,x,y,p_fail", "Site ID,X (m),y_m,Failure Probability"),
    "units row": CLEAN.replace("p_fail\n", "p_fail\n,m,m,-\n"),
    "percent": CLEAN.replace("0.15", "15%").replace("0.007", "0.7 %"),
    "percent header": CLEAN.replace("0.15", "15").replace("0.007", "0.7").replace("l\n", "l (%)\n"),
    "unheaded remarks": CLEAN.replace("p_fail", "p_fail,").replace("0.15", "0.15,moved"),
    "joined files": CLEAN.replace("NA,", "id,x,y,p_fail\n# the annex\nNA,"),
    "typography": CLEAN.replace("-2", "\u22122").replace("1234", "1\u202f234"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_clean_result_without_doubt(tmp_path, spelling):
    table, notes = read(tmp_path, SPELLINGS[spelling])
    assert sites(table) == TRUTH
    assert not notes.warnings


@pytest.mark.parametrize("footer", ["Total,1238.75,2,0.157", "Source: site survey"])
def test_footers_are_left_out_aloud(tmp_path, footer):
    table, notes = read(tmp_path, CLEAN + footer)
    assert sites(table) == TRUTH
    assert "row 5" in notes.warnings[0]


def test_code_page_is_never_assumed_silently(tmp_path):
    content = "id,x,y\nŁódź,1,2\n".encode("cp1250")
    assert "encoding" in read(tmp_path, content)[1].warnings[0]
    table, notes = read(tmp_path, content, encoding="cp1250")
    assert (table.texts("id"), notes.warnings) == (("Łódź",), [])


def test_ambiguous_numbers_name_their_key(tmp_path):
    content = "id\tx\ty\na\t1,234\t2\n"
    with pytest.raises(InputError, match=r"row 2, column 'x'.*decimal = "):
        read(tmp_path, content)
    assert read(tmp_path, content, decimal=",")[0].numbers("x") == 1.234
    assert read(tmp_path, content, decimal=".")[0].numbers("x") == 1234
    for text, value in (("1.234;2", 1.234), ("1,234;2", 1.234), ("1.234;2,5", 1234)):
        table, notes = read(tmp_path, f"id;x;y\na;{text}\n")
        assert table.numbers("x") == value
        assert "decimal" in notes.warnings[0]


def test_all_problems_come_at_once_with_the_editors_rows(tmp_path):
    content = 'Title\n\nid,x,y,cost,p_fail\n"two\nlines",1,,1,0\nb,inf,2,-1,15\nb,1,2,3,0,5\n'
    with pytest.raises(InputError) as caught:
        read(tmp_path, content)
    assert {problem.place for problem in caught.value.problems} == {
        "row 4, column 'y'",
        "row 6, column 'x'",
        "row 6, column 'cost'",
        "row 6, column 'p_fail'",
        "row 7, column 'id'",
        "row 7",
    }
    assert "duplicate of row 6" in str(caught.value)


def test_many_problems_are_counted(tmp_path):
    with pytest.raises(InputError, match="490 more") as caught:
        read(tmp_path, "id,x,y\n" + "".join(f"s{n},?,1\n" for n in range(500)))
    assert len(caught.value.problems) == 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("id,x,y\n", "no rows"),
        ("id,x,east\na,1,2\n", "no column 'y'.*columns = "),
        ("id,x,X,y\na,1,2,3\n", "B and C"),
        ('id,x,y\n"a,1,2\nb,3,4\n', "row 2.*quotation"),
        ("id,x,y\n\x1b[1ma,1,2\n", "control character"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01", "not a text table"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "xlsx"),
        (b"PK\x03\x04 and no more", "damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
    ],
)
def test_unreadable_files_say_why(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "sites.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'sites\.csv'"):
        read(tmp_path, tmp_path / "site.csv")


def test_own_column_names_win(tmp_path):
    content = "id,x,y,Rechtswert\na,1,2,3\n"
    assert read(tmp_path, content, columns=SITES)[0].numbers("x") == 1
    source = TableSource(path=tmp_path / "table.csv", columns={"x": "rechtswert"})
    assert read_table(source, SITES, Notes()).numbers("x") == 3
    with pytest.raises(InputError, match="Did you mean 'cost'"):
        read_table(TableSource(path=source.path, columns={"cots": "x"}), SITES, Notes())


def test_misspelt_or_blank_optional_columns_warn(tmp_path):
    table, notes = read(tmp_path, "id,x,y,cost,p_fial\na,1,2,,0.1\nb,1,3,5,0.1\n")
    assert table.numbers("cost", 1).tolist() == [1, 5]
    assert "p_fail" not in table
    assert ["p_fial" in notes.warnings[0], "row 2" in notes.warnings[1]] == [True, True]


def test_a_headers_unit_must_match_the_study(tmp_path):
    table, _ = read(tmp_path, "id,x [ft],y in feet\na,1,2\n")
    assert table.unit("x") == table.unit("y") == "ft"
    with pytest.raises(InputError, match='unit = "ft"'):
        table.require_length_unit(["x", "y", "z"], "m", "unit")


def test_formula_guards_are_undone(tmp_path):
    content = "format,id,x,y\n1,'=A1,1,2\n1,'-5,'-1,2\n1,'s,1,2\n1,''+x,1,2\n1,=\"007\",1,2\n"
    table, _ = read(tmp_path, content)
    assert table.texts("id") == ("=A1", "-5", "'s", "'+x", "007")
    assert table.numbers("x")[1] == -1


def test_workbook_sheets_ids_and_places(tmp_path):
    rows = [[], [None, "id", "x", "y"], [None, 1201735.0, 1.234, 2], [None, "007", "3,5", 4]]
    path = write_workbook(tmp_path / "a.xlsx", About=[["Survey"]], North=rows)
    table, _ = read(tmp_path, path)
    assert sites(table) == [("1201735", 1.234, 2, 0), ("007", 3.5, 4, 0)]
    assert table.place(1, "x") == "sheet 'North', row 4, column 'x'"
    write_workbook(path, North=rows, South=rows[:3])
    with pytest.raises(InputError, match="sheet = "):
        read(tmp_path, path)
    assert len(read(tmp_path, path, sheet="south")[0]) == 1


def test_optional_columns_alone_pick_the_sheet(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", About=[["x"]], Plan=[["Plan"], ["x", "y"], [1, 2]])
    table, _ = read(tmp_path, path, [Column(name, required=False) for name in "xyz"])
    assert table.numbers("y").tolist() == [2]


def test_wide_columns_by_header(tmp_path):
    content = "Date,Time,A1,007\n2024-05-17,06:00,100%,0\n2024-05-17,06:05,,50\n"
    wide = Column("observed", "percent", blank_ok=True)
    table, _ = read(tmp_path, content, [Column("time", "time")], wide)
    assert table.wide_headers == ("A1", "007")
    np.testing.assert_array_equal(table.wide_values, [[100, 0], [np.nan, 50]])
    with pytest.raises(InputError, match="more than one column is headed A1"):
        read(tmp_path, content.replace("007", "A1"), [Column("time", "time")], wide)


class Study(Settings):
    sites: TableSource
    points: TableSource | None = None


def test_frames_and_columns_are_sources():
    columns = {"id": ["007", 12], "x": np.array([0.1, 2]), "y": range(2)}
    frame = pd.DataFrame({**columns, "p_fail": [0.5, None]})
    for given_table, p_fail in ((columns, 0), (frame, 0.5), (frame.set_index("id"), 0.5)):
        source = pickle.loads(pickle.dumps(Study(sites=given_table))).sites
        truth = [("007", 0.1, 0, p_fail), ("12", 2, 1, 0)]
        assert sites(read_table(source, SITES, Notes())) == truth
        assert TableSource.model_validate_json(source.model_dump_json()) == source


def test_paths_are_beside_the_study_and_the_schema_takes_every_form(tmp_path):
    for form in ("a.csv", {"path": "a.csv", "day_first": True}):
        study = Study.model_validate({"sites": form}, context={"folder": tmp_path})
        assert study.sites.path == tmp_path / "a.csv"
        jsonschema.validate({"sites": form, "points": {"x": [1]}}, Study.model_json_schema())
    for form in (3, {}, {"pth": "a.csv"}):
        with pytest.raises(ValidationError):
            Study(sites=form)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({"sites": form}, Study.model_json_schema())
    for form in ({"path": "a.csv", "encoding": "rot13"}, {"x": [1], "y": [1, 2]}):
        with pytest.raises(ValidationError):
            Study(sites=form)


@settings(max_examples=50)
@given(
    rows=st.dictionaries(
        st.text('0189abéЖ ,;"|-', min_size=1, max_size=6).map(lambda text: f"0{text}1"),
        st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2),
        min_size=1,
        max_size=6,
    ),
    delimiter=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    order=st.permutations(range(3)),
)
def test_what_is_written_is_read(tmp_path_factory, rows, delimiter, mark, encoding, order):
    lines = [(name, *(repr(v).replace(".", mark) for v in xy)) for name, xy in rows.items()]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [line[place] for place in order] for line in [("id", "x", "y"), *lines]
    )
    table, _ = read(tmp_path_factory.getbasetemp(), text.getvalue().encode(encoding), decimal=mark)
    assert sites(table) == [(name, *xy, 0) for name, xy in rows.items()]


@settings(max_examples=150)
@given(
    st.sampled_from(list(SPELLINGS)), st.integers(0, 90), st.integers(0, 9), st.binary(max_size=4)
)
def test_damage_gives_an_input_error_or_sound_values(tmp_path_factory, spelling, at, cut, noise):
    content = SPELLINGS[spelling]
    content = content.encode() if isinstance(content, str) else content
    with contextlib.suppress(InputError):
        table, _ = read(tmp_path_factory.getbasetemp(), content[:at] + noise + content[at + cut :])
        assert np.isfinite(table.numbers("x") + table.numbers("y")).all()
        assert len(set(table.texts("id"))) == len(table)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("x (millimetres)", "mm"),
        ("x (US foot)", "ft"),
        ("x [in inches]", "in"),
        ("x (m from the door)", "m"),
        ("x (in plan)", None),
    ],
)
def test_a_bracket_may_hold_more_than_the_unit(tmp_path, header, unit):
    assert read(tmp_path, f"id,{header},y\na,1,2\n")[0].unit("x") == unit


def test_a_unit_that_is_not_supported_is_not_taken_for_a_remark(tmp_path):
    with pytest.raises(InputError, match=r"column 'x \(yards\)': values in yd"):
        read(tmp_path, "id,x (yards),y\na,1,2\n")


def test_formulas_without_a_result_are_not_blanks(tmp_path):
    rows = [
        ["id", "x", "y", "p_fail", "remark"],
        ["a", 1, 2, "#N/A", "#REF!"],
        ["b", 1, 2, "#DIV/0!"],
        ["#REF!", 1, 2, "=1/10"],
    ]
    path = write_workbook(tmp_path / "a.xlsx", About=[["Survey"], ["=1+1"]], Sites=rows)
    with pytest.raises(InputError) as caught:
        read(tmp_path, path)
    assert [(p.place, p.message.split("'")[1]) for p in caught.value.problems] == [
        ("sheet 'Sites', row 4, column 'id'", "#REF!"),
        ("sheet 'Sites', row 3, column 'p_fail'", "#DIV/0!"),
        ("sheet 'Sites', row 4, column 'p_fail'", "#uncalculated formula"),
    ]


def test_formulas_give_their_stored_values(tmp_path):
    rows = [["id", "x", "y", "p_fail"], ["a", "=2*3", 2, '=""']]
    path = write_workbook(tmp_path / "a.xlsx", Sites=rows)

    def calculate(content):
        content = re.sub(rb"(2\*3</f>)<v ?(/>|></v>)", rb"\1<v>6</v>", content)
        return content.replace(b'r="D2"', b'r="D2" t="str"')

    rewrite_sheet(path, calculate)
    assert sites(read(tmp_path, path)[0]) == [("a", 6, 2, 0)]


def test_a_tilde_that_names_no_home_is_part_of_the_name(tmp_path):
    study = Study.model_validate({"sites": "~$a.xlsx"}, context={"folder": tmp_path})
    assert study.sites.path == tmp_path / "~$a.xlsx"
