"""`sensorproof reproduce`: checks the papers in turn, and writes one report."""

import datetime
import importlib
import time
from importlib import metadata
from pathlib import Path

from sensorproof.claims.audit import Audit
from sensorproof.claims.page import reproduction_files
from sensorproof.claims.publications import has_publication, publication
from sensorproof.claims.records import Paper, Reproduction
from sensorproof.core.errors import InputError, suggestion
from sensorproof.execution.progress import Progress
from sensorproof.study.registry import KINDS
from sensorproof.study.run import open_runner


def reproduce(
    kind: str | None = None,
    out: str | Path | None = None,
    *,
    full: bool = False,
    progress: Progress | None = None,
) -> Reproduction:
    """Check the papers' claims, as `sensorproof reproduce` does. It takes some minutes.

    Args:
        kind: The kind whose paper is checked. By default all are.
        out: A folder for the report. Work already stored there is not done again.
        full: Give searches ten times as long, and each proof ten minutes.
        progress: Is told what is being done.
    """
    kinds = [name for name in KINDS if has_publication(name)]
    if kind is not None and kind not in kinds:
        raise InputError(f"There is no paper of the kind '{kind}'", remedy=suggestion(kind, kinds))
    if out and (Path(out) / "results.json").exists():
        raise InputError(
            "this folder holds a study's results, whose report would be overwritten",
            file=out,
            remedy="Choose another --out",
        )
    with open_runner(out, progress=progress) as (runner, folder):
        papers = [_checked(name, Audit(runner, full)) for name in ([kind] if kind else kinds)]
        reproduction = Reproduction(
            version=metadata.version("sensorproof"),
            created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            full=full,
            papers=papers,
        )
        if folder:
            runner.progress.begin("Writing the report")
            folder.write(reproduction_files(reproduction))
    return reproduction


def _checked(kind: str, audit: Audit) -> Paper:
    started, published = time.monotonic(), publication(kind)
    topics = list(importlib.import_module(f"{__package__}.papers.{kind}").check(audit, published))
    return Paper(
        kind=kind,
        authors=published["authors"],
        citation=published["citation"],
        topics=topics,
        seconds=round(time.monotonic() - started, 1),
    )
