"""The ``xpolrt`` command. Each subcommand has a module with its arguments and its work."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from xpolrt._cli import demo, drawing, inspecting, retrieving, solving
from xpolrt._cli.output import say
from xpolrt._cli.reading import with_water_lists
from xpolrt._engine.labels import VERSION
from xpolrt._errors import InputError, InputWarning

_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="xpolrt",
        description="Polarized radiative transfer in ocean water.",
        epilog="Start with 'xpolrt demo'. 'xpolrt COMMAND --help' explains each command.",
    )
    parser.add_argument("--version", action="version", version=f"xpolrt {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary, examples, add_arguments, run in (
        ("demo", "solve a built-in water, and draw it", "", demo.add_arguments, demo.run),
        (
            "inspect",
            "show what would be read from a file, assumed and left out",
            inspecting.EXAMPLES,
            inspecting.add_arguments,
            inspecting.run,
        ),
        (
            "solve",
            "solve the light field of a file",
            solving.SOLVE_EXAMPLES,
            solving.add_solve,
            solving.solve,
        ),
        ("vbrdf", "find the vector BRDF of a file", solving.VBRDF_EXAMPLES, solving.add_vbrdf, solving.vbrdf),
        (
            "invert",
            "find the water that fits a file's measured light",
            retrieving.INVERT_EXAMPLES,
            retrieving.add_invert,
            retrieving.invert,
        ),
        (
            "normalize",
            "turn a file's Rrs, or its Lt, into Rrs for a standard sun and view",
            retrieving.NORMALIZE_EXAMPLES,
            retrieving.add_normalize,
            retrieving.normalize,
        ),
        (
            "plot",
            "draw a result, or measurements, or both",
            drawing.EXAMPLES,
            drawing.add_arguments,
            drawing.run,
        ),
    ):
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            usage=f"xpolrt {name}{'' if name == 'demo' else ' INPUT'} [options]",
            prog=f"xpolrt {name}",
            epilog=examples,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # or a new flag could break a user's script
        )
        add_arguments(command)
        command.set_defaults(run=run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        arguments = _parser().parse_args(with_water_lists(sys.argv[1:] if argv is None else argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:  # every chunk may raise the same one
            shown.add(str(message))
            say(f"xpolrt: warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        try:
            arguments.run(arguments)
            sys.stdout.flush()
        except BrokenPipeError:  # as under `head`; Python would complain again when it flushes at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _PIPE_CLOSED
        except (InputError, OSError) as error:
            say(f"xpolrt: error: {error}".replace("on_invalid='mask'", "--on-invalid mask"))
            return _BAD_INPUT
        except KeyboardInterrupt:
            say("xpolrt: interrupted")
            return _INTERRUPTED
    return 0
