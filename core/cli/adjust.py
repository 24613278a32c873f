"""`trigpoint adjust`."""

from __future__ import annotations

import argparse

from .inputs import add_input_arguments, read_network
from .option_flags import add_option_arguments, read_options
from .outputs import add_output_arguments, check_outputs, write_outputs
from .terminal import terminal_progress

READING_SHARE = 0.2  # of the time until there is a result


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s NETWORK.gkf [options]\n"
        "       %(prog)s OBSERVATIONS.csv --points POINTS.csv --angles gon [options]"
    )
    add_input_arguments(parser)
    add_output_arguments(parser)
    add_option_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    check_outputs(arguments)
    with terminal_progress(not arguments.quiet) as progress:
        network = read_network(arguments, progress.part(0, READING_SHARE))
        options = read_options(arguments, network)
        from ..adjustment.adjust import adjust  # scipy is slow to load, and bad input needs none

        result = adjust(network, options, progress.part(READING_SHARE, 1))
    write_outputs(result, arguments)
