"""Runs the command line in this process, which saves a start-up for every test."""

import contextlib
import io
import signal
from typing import NamedTuple
from unittest import mock

from sensorproof import cli


class Ended(NamedTuple):
    status: int
    out: str
    err: str


def sensorproof(*arguments):
    out, err = io.StringIO(), io.StringIO()
    handler = signal.getsignal(signal.SIGTERM)
    with (
        mock.patch("sys.argv", ["sensorproof", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            cli.main()
        except SystemExit as ended:
            # Whether a kernel is compiled here depends on which tests ran before.
            lines = err.getvalue().splitlines(keepends=True)
            said = "".join(line for line in lines if not line.startswith("Compiling "))
            return Ended(ended.code, out.getvalue(), said)
        finally:
            signal.signal(signal.SIGTERM, handler)
    raise AssertionError("the command line did not exit")
