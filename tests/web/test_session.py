"""The study file stays the truth, and the page keeps to its folder."""

import asyncio
import tomllib
from pathlib import Path

import pytest
import tomlkit

import sensorproof as sp
from sensorproof.study.starting import write_starter
from sensorproof.web import edits, sensors
from sensorproof.web.folder import Folder
from sensorproof.web.session import Session
from sensorproof.web.study_text import StudyText

ROOT = Path(__file__).parents[2]
STUDY = """\
# Written by hand.
seed = 3   # lucky

[scenario]
kind = "coverage"
grid = { shape = [4, 3], spacing = 2 }
types = [{ name = "eye", range = 5, field_of_view = 90, headings = 4 }]
required = 0.1

[[design]]
name = "mine"
sensors = [
    { x = 0, y = 0, heading = 90 },  # by the door
    { x = 6, y = 4, heading = 180 },
]

# The paper's.
[[design]]
name = "other"

[simulation]
replications = 20  # enough
"""


async def in_this_process(function, *arguments):
    await asyncio.sleep(0)
    return function(*arguments)


def opened(path):
    session = Session(path.parent, path.name)
    session.read = in_this_process
    asyncio.run(session.follow_file())
    return session


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_move_changes_one_line_and_undo_after_a_restart_restores_the_bytes(study, line_end):
    study.write_bytes(written := STUDY.replace("\n", line_end).encode())
    session = opened(study)
    asyncio.run(sensors.move(session, 0, (1.25, 0.5), snap=False))
    assert study.read_bytes() == written.replace(b"x = 0, y = 0", b"x = 1.25, y = 0.5")
    session.remember()
    asyncio.run(opened(study).undo())
    assert study.read_bytes() == written


def test_sensors_are_turned_added_and_removed_with_their_marks(study):
    session = opened(study)

    async def work():
        await sensors.turn(session, 1, 1)
        await sensors.add(session, (3, 3), snap=False)
        await sensors.toggle(session, 2, "locked")
        await sensors.remove(session, 0)

    asyncio.run(work())
    assert [(own["x"], own["heading"]) for own in session.sensors] == [(6, 270), (3, 270)]
    assert session.now.locked == [1]
    with pytest.raises(sp.InputError, match="locked"):
        asyncio.run(sensors.move(session, 1, (1, 1), snap=False))
    assert len(sp.load_study(study).designs[0].source.sensors) == 2


def test_changes_in_quick_succession_all_count(study):
    session = opened(study)

    async def work():
        turns = [sensors.turn(session, 0, 1) for _ in range(2)]
        await asyncio.gather(sensors.copy_design(session), *turns)

    asyncio.run(work())
    mine, _, copy = tomllib.loads(study.read_text())["design"]
    assert [own["sensors"][0]["heading"] for own in (mine, copy)] == [90, 270]


def test_a_file_changed_meanwhile_is_not_overwritten_but_followed(study):
    session = opened(study)
    study.write_text(theirs := STUDY.replace("seed = 3", "seed = 4"))
    with pytest.raises(sp.InputError, match="changed elsewhere"):
        asyncio.run(sensors.move(session, 0, (1, 1), snap=False))
    assert study.read_text() == theirs
    asyncio.run(session.follow_file())
    assert session.document["seed"] == 4
    assert [path.name for path in study.parent.iterdir()] == ["study.toml"]


def test_a_faulty_change_is_refused_in_the_words_of_check_and_not_saved(study):
    async def change():
        async with opened_study.editing("plan") as (document, _):
            edits.put(document, ("simulation", "replications"), 1)

    opened_study = opened(study)
    with pytest.raises(sp.SensorproofError) as refused:
        asyncio.run(change())
    assert study.read_text() == STUDY
    study.write_text(STUDY.replace("= 20", "= 1"))
    with pytest.raises(sp.InputError) as checked:
        sp.load_study(study)
    assert str(checked.value).endswith(str(refused.value))


@pytest.mark.parametrize(
    "floor",
    [
        'floor = "a.dxf"',
        'floor = { path = "a.dxf" }',
        'floor.path = "a.dxf"',
        '[scenario.floor]\npath = "a.dxf"\n[scenario.floor.layers]\n"A B" = "wall"',
        '[simulation]\n[scenario.floor]\npath = "a.dxf"\nunit = "mm"',
    ],
)
def test_a_floor_is_edited_however_it_is_written(floor):
    document = tomlkit.parse(f'[scenario]\nkind = "coverage"  # kept\n{floor}\n')
    edits.draw(document, "add_walls", {"line": [[0, 1], [2, 3]]})
    edits.draw(document, "demand", {"area": [[0, 0], [1, 1]], "demand": 5})
    edits.set_layer(document, "A B", "material", "glass")
    edits.rescale(document, 0.5, 2)
    edits.set_requirement(document, "covered_share", "at_least", "90%", "in use")
    edits.set_survive(document, 1, "in use")
    edits.add_design(document, "reliable", [{"x": 1, "y": 2}])
    saved = tomllib.loads(text := tomlkit.dumps(document))
    assert saved["scenario"]["floor"].pop("layers")["A B"]["material"] == "glass"
    assert saved["scenario"]["floor"] == {
        "path": "a.dxf",
        "scale": 0.5,
        "add_walls": [{"line": [[0, 2], [4, 6]]}],
        "demand": [{"area": [[0, 0], [2, 2]], "demand": 5}],
    }
    assert [own["name"] for own in saved["design"]] == ["reliable", "reliable 2"]
    assert edits.survive(saved) == 1
    assert "# kept" in text


@pytest.mark.parametrize("kind", ["corridor", "detection", "discrimination", "impact"])
def test_every_starter_opens(tmp_path, kind):
    session = opened(write_starter(kind, tmp_path))
    assert (session.view.kind, session.problem) == (kind, "")
    assert len(session.forecast.sensors) == len(session.sensors)


def test_a_study_without_coordinates_opens_without_a_drawing(tmp_path):
    (tmp_path / "impacts.csv").write_text("event,site,impact\ne,a,1\ne,b,4\n")
    (tmp_path / "events.csv").write_text("id,undetected\ne,9\n")
    (tmp_path / "study.toml").write_text(
        'design = [{ name = "mine", sensors = ["b"] }]\n'
        'scenario = { kind = "impact", impacts = "impacts.csv", events = "events.csv" }\n'
    )
    session = opened(tmp_path / "study.toml")
    assert (session.view.scene, session.forecast.value) == (None, pytest.approx(4))


def test_tables_keep_their_order_and_the_comments_above_them():
    first, stress = '# First.\n[[design]]\nname = "a"\n\n', '# Storms.\n[[stress]]\nname = "s"\n\n'
    second, rest = '# Second.\n[[design]]\nname = "b"\n\n', "# Few.\n[simulation]\nseed = 1\n"
    parsed = StudyText(first + stress + second + rest)
    assert parsed.edited() == first + stress + second + rest
    edits.append(parsed.document, "design", {"name": "c"})
    third = '[[design]]\nname = "c"\n\n'
    assert parsed.edited() == first + stress + second + third + rest
    edits.remove(parsed.document, "design", 0)
    assert parsed.edited() == stress + second + third + rest


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.stem)
def test_an_edited_example_keeps_every_line(path):
    parsed = StudyText(text := path.read_text(encoding="utf-8"))
    edits.add_design(parsed.document, "mine", [{"x": 1, "y": 2}])
    edits.put(parsed.document, ("simulation", "tolerance_too"), 2)
    saved = parsed.edited()
    lines = iter(saved.splitlines())
    assert all(line in lines for line in text.splitlines())
    assert tomllib.loads(saved)["design"][-1] == {"name": "mine", "sensors": [{"x": 1, "y": 2}]}


def upload(folder, name, content, size=0):
    async def chunks():
        yield content

    return asyncio.run(Folder(folder).receive(name, size, chunks()))


def test_uploads_stay_in_the_folder_and_overwrite_nothing(tmp_path):
    (folder := tmp_path / "work").mkdir()
    kept = [upload(folder, name, b"0") for name in ("../a.dxf", "C:\\plans\\a.dxf", "*.png")]
    assert kept == [folder / "a.dxf", folder / "a-2.dxf", folder / "_.png"]


@pytest.mark.parametrize(
    ("name", "content", "size", "words"),
    [
        ("study.toml", b"", 0, "floor plans are read from"),
        ("a.dxf", b"", 10**9, "more than the limit"),
        ("map.yaml", b"#" * 70_000, 0, "more than the limit"),
        ("map.yaml", b"image: ../map.pgm", 0, "in the study's folder"),
    ],
)
def test_other_uploads_are_refused_and_leave_nothing(tmp_path, name, content, size, words):
    with pytest.raises(sp.InputError, match=words):
        upload(tmp_path, name, content, size)
    assert not list(tmp_path.iterdir())


def test_a_robots_map_is_not_read_with_an_older_picture_of_the_same_name(tmp_path):
    files = {"map.pgm": b"P5", "map.yaml": b"image: map.pgm"}
    first, second = ([upload(tmp_path, *own).name for own in files.items()] for _ in range(2))
    assert Folder(tmp_path).main_plan(first) == "map.yaml"
    with pytest.raises(sp.InputError, match="kept as map-2"):
        Folder(tmp_path).main_plan(second)


def test_results_are_not_written_through_a_link_out_of_the_folder(study, tmp_path_factory):
    (study.parent / "results").symlink_to(tmp_path_factory.mktemp("elsewhere"))
    with pytest.raises(sp.InputError, match="out of the study's folder"):
        asyncio.run(sensors.run(opened(study)))
