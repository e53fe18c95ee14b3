"""One look for every figure."""

import textwrap
from bisect import bisect
from dataclasses import dataclass
from itertools import accumulate
from typing import Any
from unicodedata import east_asian_width

from matplotlib.axis import XAxis, YAxis
from matplotlib.figure import Figure

from sensorproof.analysis import wording
from sensorproof.analysis.results import Results

# Okabe and Ito's colours, then Tol's: they stay apart under colour blindness.
COLOURS = "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #332288 #882255 #999933".split()  # noqa: SIM905
MARKERS = "osD^vPX*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_LETTERS_AN_INCH = 9

INK = "#1c2430"
MUTED = "#6b7684"
FAINT = "#dde2e8"

STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.color": INK,
    "text.parse_math": False,  # users' names are text, even with dollar signs in them
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.axisbelow": True,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "grid.color": FAINT,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.fonttype": "none",
    "svg.hashsalt": "sensorproof",
}
"""In force while charts are drawn and saved."""


@dataclass(frozen=True)
class Chart:
    """A figure in the report.

    Charts in a row with the same `title` form one group, side by side on a wide screen and stacked
    on a phone, under the first one's caption. So prefer several small figures to one with panels.
    """

    name: str
    """Becomes a file name."""
    title: str
    caption: str
    figure: Figure
    section: str = ""
    """Where a kind's figure goes if not among the designs, such as a survey's `section`."""


def new_figure(width: float = 5.0, height: float = 3.2) -> Figure:
    """Inches. At 5 wide the text is readable on a phone; above 7 a chart takes a whole row."""
    return Figure(figsize=(width, height), layout="constrained")


def design_colour(results: Results, design: str) -> str:
    return COLOURS[_rank(results, design) % len(COLOURS)]


def design_marker(results: Results, design: str) -> str:
    """A second cue beside colour, for print."""
    return MARKERS[_rank(results, design) % len(MARKERS)]


def design_dashes(results: Results, design: str) -> Any:
    """A line style: a second cue beside colour, for print."""
    return _DASHES[_rank(results, design) % len(_DASHES)]


def short(name: str, most: int = 22) -> str:
    """A user's name, cut so that it cannot crowd out the plot."""
    widths = list(accumulate(2 if east_asian_width(letter) in "WF" else 1 for letter in name))
    return name if not name or widths[-1] <= most else f"{name[: bisect(widths, most - 1)]}…"


def fitted(title: str, figure: Figure) -> str:
    """Wrapped to the figure's width. Matplotlib's own wrapping takes dollar signs for formulas."""
    return textwrap.fill(title, int(_LETTERS_AN_INCH * figure.get_figwidth()))


def label_axis(axis: XAxis | YAxis, label: str, unit: str) -> None:
    """Name an axis with its unit, and write its numbers plainly."""
    text = textwrap.fill(wording.sentence(label), 50 if axis.axis_name == "x" else 28)
    axis.set_label_text(f"{text} ({unit})" if unit not in ("", "%") else text)
    factor, suffix = (100, "%") if unit == "%" else (1, "")
    axis.set_major_formatter(
        lambda v, _: f"{round(factor * v, 9) + 0:,.10g}{suffix}".replace("-", "−")
    )


def _rank(results: Results, design: str) -> int:
    return [known.name for known in results.designs].index(design)
