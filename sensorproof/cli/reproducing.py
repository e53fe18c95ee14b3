"""The command that checks the papers' claims."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sensorproof.cli.arguments import KINDS_HELP, Out

if TYPE_CHECKING:
    from sensorproof.claims.records import Reproduction


def reproduce(
    out: Out,
    kind: Annotated[str | None, typer.Argument(metavar="[KIND]", help=KINDS_HELP)] = None,
    full: Annotated[bool, typer.Option("--full", help="Add the slow proofs.")] = False,
) -> None:
    """Check the papers' claims: of one kind, or of all. Run it again to resume."""
    from sensorproof.cli import terminal

    with terminal.LiveProgress() as progress:
        from sensorproof.claims import run

        reproduction = run.reproduce(kind, out, full=full, progress=progress)
    _show(reproduction, out)


def _show(reproduction: "Reproduction", out: Path) -> None:
    from sensorproof.claims.records import VERDICTS, tally
    from sensorproof.cli.terminal import output_console, table

    console = output_console()
    for paper in reproduction.papers:
        for topic in paper.topics:
            if topic.notable:
                console.print(f"{paper.authors}. {topic.title}: {topic.finding}")
    counts = table("Verdict", *(f">{paper.kind}" for paper in reproduction.papers))
    for verdict in VERDICTS:
        counts.add_row(verdict, *(str(tally(p.claims)[verdict]) for p in reproduction.papers))
    console.print(counts)
    print(f"Report: {(out / 'report.html').resolve()}")
