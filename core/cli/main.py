"""The command `trigpoint`. Only the module of the subcommand that is run is imported."""

from __future__ import annotations

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from ..errors import Cancelled, TrigpointError
from ..version import VERSION
from .terminal import printable

# Each module gives `configure(parser)` and `run(arguments)`.
COMMANDS = {
    "adjust": ("adjust", "adjust a network by least squares"),
    "plan": ("plan", "predict the precision of a network before it is measured"),
    "misclosures": ("misclosures", "check loops, triangles and traverses before adjusting"),
    "import": ("import_field", "turn instrument files into tables"),
    "export": ("export_points", "write adjusted coordinates for an instrument"),
    "convert": ("convert", "turn tables into Gama XML, or the reverse"),
    "propagate": ("classical_propagate", "propagate errors through formulas"),
    "errors": ("classical_errors", "describe a series of errors"),
    "mean": ("classical_mean", "take the mean of repeated or paired measurements"),
    "fit": ("classical_fit", "fit a model to data"),
    "conditions": ("classical_conditions", "adjust observations to meet conditions"),
    "budget": ("classical_budget", "share a permitted error among measurements"),
    "checks": ("classical_checks", "test residuals for systematic errors"),
}
FAILED, BAD_USAGE, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Gives the exit status. The variable TRIGPOINT_DEBUG lets a defect show its traceback."""
    _tolerate_any_console()
    if argv is None:
        # The process is ours. Its imports make many objects and no garbage, and as it exits
        # nothing needs collecting: together a tenth of a short run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        # Most fronts are too small to share, and idle BLAS threads spin on cores that others need.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except (KeyboardInterrupt, Cancelled):
        return _failure("Interrupted.", INTERRUPTED)
    except TrigpointError as error:
        return _failure(str(error))
    except MemoryError:
        return _failure("There is not enough memory. Close other programs, or split the job.")
    except BrokenPipeError:
        _abandon_output()
        return PIPE_CLOSED
    except OSError as error:
        _abandon_output()
        return _failure(f"Cannot use {error.filename or 'the output'}: {error.strerror or error}.")
    except Exception as error:
        if os.environ.get("TRIGPOINT_DEBUG"):
            raise
        return _failure(
            f"An internal error stopped the work: {error!r}. This is a defect of Trigpoint. "
            "To see where, run it again with TRIGPOINT_DEBUG=1 in the environment."
        )
    return status


def _run(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="trigpoint",
        description="Least-squares adjustment of survey networks.",
        epilog="trigpoint COMMAND --help describes a command.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"trigpoint {VERSION}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (module_name, purpose) in COMMANDS.items():
        # An abbreviation that works today would break with the next new flag.
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f".{module_name}", __package__)
            module.configure(command)
            command.set_defaults(usage_error=command.error)
    try:
        arguments = parser.parse_args(words or ["--help"])
        module.run(arguments)
    except SystemExit as stop:  # argparse has printed the help, or what is wrong
        return int(stop.code or 0) if words else BAD_USAGE
    return 0


def _tolerate_any_console() -> None:
    """A letter that the console lacks is shown as its code, and stops nothing."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def _failure(message: str, status: int = FAILED) -> int:
    with suppress(OSError):
        print(f"trigpoint: {printable(message)}", file=sys.stderr)
    return status


def _abandon_output() -> None:
    """Python flushes the output again as it exits, which would fail again, and loudly."""
    with suppress(OSError, ValueError):
        if sys.stdout is sys.__stdout__:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
