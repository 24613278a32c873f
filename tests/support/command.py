"""The command line, run in this process."""

import io
import json
import os
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest import mock

from trigpoint.core.cli.main import main


def trigpoint(*words):
    """Gives `status`, `out` and `err`. A defect raises, and so cannot pass for a refusal."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.dict(os.environ, TRIGPOINT_DEBUG="1"),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        status = main([str(word) for word in words])
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())


def adjusted(*words):
    """The JSON result of `trigpoint adjust`."""
    run = trigpoint("adjust", *words, "--json", "-")
    assert run.status == 0, run.err
    return json.loads(run.out)


def refusal(*words):
    """The message of a command that must fail on its input."""
    run = trigpoint(*words)
    assert (run.status, run.out) == (1, ""), run.err
    return run.err
