"""The ``essdesign`` command: gathers the subcommands, and turns errors into messages and exit codes."""

import io
import os
import sys
import traceback
from importlib import import_module
from typing import Annotated

import typer

from essdesign._errors import EssdesignError
from essdesign._version import __version__

# Each is the function of that name in the module of that name. The modules import their work late.
COMMANDS = ("run", "check", "evaluate", "new", "convert", "export", "series", "batch", "study", "diff")


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_about)
    for name in COMMANDS:
        command = getattr(import_module(f"essdesign.cli.{name}"), name)
        summary = (command.__doc__ or "").partition("\n")[0]  # left to itself, typer cuts it short
        app.command(name, short_help=summary)(command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"essdesign {__version__}")
        raise typer.Exit


def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Where energy storage should go, of which type, how big, and what it saves.

    Start with: essdesign new case.yaml, then essdesign run case.yaml
    """


def _complain(text: str) -> None:
    """Messages quote users' text, so control characters are shown and never sent to the terminal."""
    shown = "".join(char if char == "\n" or char.isprintable() else ascii(char)[1:-1] for char in text)
    print(shown, file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    try:
        _run(arguments)
    except SystemExit as stop:
        supervise = sys.modules.get("essdesign.runs.supervise")
        if arguments is None and supervise and supervise.solver_still_running():
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(stop.code if isinstance(stop.code, int) else 0)
        raise


def _run(arguments: list[str] | None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()(args=arguments, prog_name="essdesign")
    except EssdesignError as error:
        _complain(str(error))
        sys.exit(error.exit_code)
    except MemoryError:
        _complain("The machine ran out of memory. Use fewer steps, periods or sites, or a larger machine.")
        sys.exit(4)
    except Exception as error:
        if os.environ.get("ESSDESIGN_DEBUG"):
            traceback.print_exc()
        _complain(
            f"This is a fault in essdesign, not in your case: {type(error).__name__}: {error}\n"
            "Please report it, with the output of the same command run with ESSDESIGN_DEBUG=1."
        )
        sys.exit(1)
