"""The picture of how well a calibration predicts places that it has not seen."""

from pathlib import Path

import matplotlib
import numpy as np

from sensorproof.analysis.figures.chart import STYLE, new_figure
from sensorproof.analysis.figures.positioning_surveys import draw_error_maps, draw_ranking
from sensorproof.analysis.figures.surveys import draw_curves
from sensorproof.analysis.survey_records import SubsetRanking, SurveyCurves
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError

_MAKER = "sensorproof calibrate"
_MAKER_KEYS = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in _MAKER_KEYS:
        remedy = "Name a file that ends in .png, .svg or .pdf"
        raise InputError("a picture cannot be saved as this", file=path, remedy=remedy)


def picture_beside(model: Path) -> Path:
    """The model's name with `.png`, or a longer one if that is someone else's picture."""
    path = model.with_name(f"{model.stem}.png")
    if path != model and not path.exists():
        return path
    if path != model and path.is_file():
        with path.open("rb") as stream:
            if _MAKER.encode() in stream.read(200):
                return path
    return model.with_name(f"{model.name}.validation.png")


def save_validation(
    curves: SurveyCurves,
    ranking: SubsetRanking | None,
    places: list[list[float]],
    anchors: Floats,
    path: Path,
) -> None:
    with matplotlib.rc_context(STYLE):
        figure = new_figure(10, 8)
        upper, lower = figure.subfigures(2, squeeze=False).flat
        panels = upper.subplots(1, 1 + bool(ranking), squeeze=False)[0]
        draw_curves(panels[0], curves)
        panels[0].set_title("At places left out of the fit")
        if ranking:
            draw_ranking(panels[1], ranking)
        maps = lower.subplots(1, 2, sharex=True, sharey=True)
        draw_error_maps(maps, np.array(places), anchors, "m")
        maps[0].set(xlabel="x (m)", ylabel="y (m)")
        maps[1].set(xlabel="x (m)")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path, metadata={_MAKER_KEYS[path.suffix.lower()]: _MAKER})
        except OSError as error:
            problem = f"cannot be written: {error.strerror}"
            raise InputError(problem, file=path, remedy="Name another file") from None
