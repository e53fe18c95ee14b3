"""One look for every figure."""

from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from sensorproof.analysis.results import Results

# Okabe and Ito's colours, then Tol's: they stay apart under colour blindness.
_COLOURS = "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #332288 #882255 #999933".split()  # noqa: SIM905
_MARKERS = "osD^vPX*"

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


def new_figure(width: float = 5.0, height: float = 3.2) -> Figure:
    """Inches. At 5 wide the text is readable on a phone; above 7 a chart takes a whole row."""
    return Figure(figsize=(width, height), layout="constrained")


def design_colour(results: Results, design: str) -> str:
    return _COLOURS[_rank(results, design) % len(_COLOURS)]


def design_marker(results: Results, design: str) -> str:
    """A second cue beside colour, for print."""
    return _MARKERS[_rank(results, design) % len(_MARKERS)]


def _rank(results: Results, design: str) -> int:
    return [known.name for known in results.designs].index(design)
