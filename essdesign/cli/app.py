"""Gathers the subcommands."""

from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from essdesign._version import __version__
from essdesign.cli.failures import explain

# Each is the function of that name in the module of that name. The modules import their work late.
COMMANDS = ("run", "check", "evaluate", "compare", "new", "convert", "export", "series", "batch", "study", "diff")


class _Commands(TyperGroup):
    def invoke(self, context: Any) -> Any:
        """Left to typer, any EOFError is an unanswered prompt, "Aborted!", and Ctrl-C ends without a word."""
        try:
            return super().invoke(context)
        except (EOFError, KeyboardInterrupt) as error:
            raise typer.Exit(explain(error)) from error


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Commands,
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
