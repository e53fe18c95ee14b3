"""The command that checks the papers' claims."""

from typing import TYPE_CHECKING, Annotated

import typer

from sensorproof.cli.arguments import KINDS_HELP, Out

if TYPE_CHECKING:
    pass


def reproduce(
    out: Out,
    kind: Annotated[str | None, typer.Argument(metavar="[KIND]", help=KINDS_HELP)] = None,
    full: Annotated[bool, typer.Option("--full", help="Add the slow proofs.")] = False,
) -> None:
    """Check the papers' claims: of one kind, or of all. Run it again to resume."""
    from sensorproof.cli import terminal

    with terminal.LiveProgress() as progress:
        from sensorproof.claims.run import reproduce_claims

        reproduction = reproduce_claims(kind, out, full=full, progress=progress)
    terminal.show_reproduction(reproduction, out)
