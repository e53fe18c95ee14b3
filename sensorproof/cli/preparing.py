"""The commands that write a study, and show what was understood of it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sensorproof.cli.arguments import KINDS_HELP, StudyPath
from sensorproof.core.errors import InputError, Notes


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def init(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=KINDS_HELP)],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
    floor: Annotated[
        Path | None,
        _option(
            "PLAN",
            "Write the study for this plan: DXF, GeoJSON, PDF, SVG, an image, or a ROS map's YAML.",
        ),
    ] = None,
    radio: Annotated[
        str | None,
        _option("NAME", "For trilateration: uwb, ble or wifi-rtt. With a plan, uwb by default."),
    ] = None,
    width: Annotated[
        float | None, _option("METRES", "A picture's scale: the width of the whole picture.")
    ] = None,
    building_width: Annotated[
        float | None, _option("METRES", "Or the width of the building in it, from left to right.")
    ] = None,
    paper_scale: Annotated[
        str | None, _option("1:N", "Or the scale on paper of a PDF, an SVG or a scan.")
    ] = None,
    between: Annotated[
        str | None,
        _option("X,Y,X,Y", "Or two places, in pixels from the top left, with --distance."),
    ] = None,
    distance: Annotated[float | None, _option("METRES", "How far apart those two are.")] = None,
    page: Annotated[int | None, _option("N", "The page of a PDF that holds the plan.")] = None,
    level: Annotated[str | None, _option("NAME", "The storey, if the plan has several.")] = None,
    unit: Annotated[
        str | None, _option("NAME", "Of a drawing's coordinates, if its own is wrong: mm, in, ...")
    ] = None,
) -> None:
    """Write a commented study, ready to run: for your floor plan, or with sample tables."""
    from sensorproof.study.starting import write_starter

    options = {
        "width": width,
        "building_width": building_width,
        "paper_scale": paper_scale,
        "scale": _known_distance(between, distance),
        "page": page,
        "level": level,
        "unit": unit,
    }
    keys = {key: value for key, value in options.items() if value is not None}
    if keys and not floor:
        raise InputError("There is no plan to scale or choose from", remedy="Give --floor PLAN")
    notes = Notes()
    study = write_starter(
        kind, folder, floor={"path": floor, **keys} if floor else None, radio=radio, notes=notes
    )
    steps = [["run", str(study), "--out", str(folder / "results")]]
    if floor:
        from sensorproof.cli import terminal
        from sensorproof.study.reading.loading import load_study

        loaded = load_study(study)
        for doubt in notes.warnings:  # the keys that spell out a guess also silence its warning
            loaded.notes.warn(doubt)
        terminal.show_study(loaded)
        steps.insert(0, ["check", str(study), "--picture", str(folder / "floor.png")])
    print(f"Wrote {study}. Next:", *(f"  sensorproof {' '.join(step)}" for step in steps), sep="\n")


def _known_distance(between: str | None, distance: float | None) -> dict[str, Any] | None:
    if between is None and distance is None:
        return None
    try:
        x, y, other_x, other_y = map(float, (between or "").split(","))
        return {"between": [[x, y], [other_x, other_y]], "distance": float(distance or "")}
    except ValueError:
        raise InputError(
            "A scale needs two places and their distance",
            remedy="Write, for example, --between 40,310,960,310 --distance 23.5",
        ) from None


def check(
    study: StudyPath,
    picture: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Draw the floor, walls, doors, sites and points over their source: "
            "a .png, .jpg, .svg or .pdf.",
        ),
    ] = None,
) -> None:
    """Validate a study, and print what was understood."""
    from sensorproof.cli import terminal
    from sensorproof.study.reading.loading import load_study

    loaded = load_study(study)
    terminal.show_study(loaded)
    if picture:
        from sensorproof.analysis.figures.floor_reading import save_reading

        if picture.exists() and any(map(picture.samefile, loaded.inputs)):
            raise InputError("the study reads this file", file=picture, remedy="Name another")
        save_reading(loaded.scenario, picture)
        print(f"Drew {picture}.")
    loaded.check_feasible()
    print("The study is ready to run.")
