"""The report's figures, by section, saved for the page or as files."""

import base64
import io
import itertools
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib

from sensorproof.analysis.exports import file_name
from sensorproof.analysis.feedback import feedback_records
from sensorproof.analysis.figures import outcomes
from sensorproof.analysis.figures.answers import answer_charts, requirement_charts
from sensorproof.analysis.figures.chart import STYLE, Chart
from sensorproof.analysis.figures.feedback import feedback_charts
from sensorproof.analysis.figures.search import search_charts
from sensorproof.analysis.figures.surveys import survey_charts
from sensorproof.analysis.results import Results

KindCharts = Callable[[Results], Iterable[Chart]]

_WHOLE_ROW_INCHES = 7
_LARGEST_SVG = 250_000


@dataclass(frozen=True)
class InlineImage:
    source: str
    """A data address."""
    description: str
    wide: bool


@dataclass(frozen=True)
class Group:
    title: str
    caption: str
    pictures: list[InlineImage]


@dataclass(frozen=True)
class Drawn:
    number: int
    section: str
    title: str
    caption: str
    picture: InlineImage


def _sections(results: Results, kind_charts: KindCharts) -> dict[str, Iterable[Chart]]:
    shown = dict.fromkeys((results.deciding_metric, results.metrics[0]))
    sections = {
        "promise": (c for metric in shown for c in outcomes.promise_charts(results, metric)),
        "requirements": requirement_charts(results),
        **{details.section: survey_charts(details) for details in results.survey_details},
        "layout": kind_charts(results),
        "distributions": outcomes.distribution_charts(results),
        "search": outcomes.convergence_charts(results),
    }
    for design in results.designs:
        sections[f"cheapest {design.name}"] = search_charts(results, design)
    for design, record in feedback_records(results):
        sections[f"feedback {design.name}"] = feedback_charts(results, design, record)
    for number, answer in enumerate(results.answers, 1):
        sections[f"question {number}"] = answer_charts(results, answer, number)
    return sections


def draw_share(
    results: Results, kind_charts: KindCharts, share: int = 0, of: int = 1
) -> list[Drawn]:
    """Every `of`-th figure of the page, so that several processes can draw them together."""
    with drawing_style():
        sections = _sections(results, kind_charts).items()
        charts = enumerate((name, chart) for name, own in sections for chart in own)
        return [_drawn(chart, n, section) for n, (section, chart) in charts if n % of == share]


def by_section(drawn: Iterable[Drawn]) -> dict[str, list[Group]]:
    sections: dict[str, list[Group]] = defaultdict(list)
    for figure in sorted(drawn, key=lambda figure: figure.number):
        groups = sections[figure.section]
        if not groups or groups[-1].title != figure.title:
            groups.append(Group(figure.title, figure.caption, []))
        groups[-1].pictures.append(figure.picture)
    return sections


def grouped(charts: Iterable[Chart]) -> list[Group]:
    """Call within `drawing_style`."""
    return by_section(_drawn(chart, number, "") for number, chart in enumerate(charts))[""]


def _drawn(chart: Chart, number: int, section: str) -> Drawn:
    return Drawn(number, chart.section or section, chart.title, chart.caption, _picture(chart))


def figure_files(results: Results, kind_charts: KindCharts, form: str) -> list[tuple[str, bytes]]:
    with drawing_style():
        charts = itertools.chain(*_sections(results, kind_charts).values())
        return [(f"{file_name(chart.name)}.{form}", _saved(chart, form)) for chart in charts]


@contextmanager
def drawing_style() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # SVG keeps text as text, so the reader's fonts supply what Matplotlib's lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def _picture(chart: Chart) -> InlineImage:
    content, media = _saved(chart, "svg"), "svg+xml"
    if len(content) > _LARGEST_SVG:
        content, media = _saved(chart, "png"), "png"
    panel = chart.figure.axes[0].get_title("left") if chart.figure.axes else ""
    return InlineImage(
        f"data:image/{media};base64,{base64.b64encode(content).decode()}",
        ": ".join(filter(None, (chart.title, panel))) or chart.caption,
        chart.figure.get_figwidth() > _WHOLE_ROW_INCHES,
    )


def _saved(chart: Chart, form: str) -> bytes:
    if engine := chart.figure.get_layout_engine():
        # Left to itself, Matplotlib would draw the whole figure once more just to lay it out.
        engine.execute(chart.figure)
        chart.figure.set_layout_engine(None)
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    chart.figure.savefig(buffer, format=form, metadata=undated)
    return buffer.getvalue()
