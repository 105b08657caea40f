"""essdesign export"""

from pathlib import Path
from typing import Annotated

from essdesign.cli import flags


def export(
    case_path: flags.CasePath,
    target: Annotated[Path, flags.argument("FILE", "The .mps or .lp file to write.")],
    changes: flags.Set = None,
    force: Annotated[bool, flags.switch("--force", "Replace FILE even if it is not an earlier export.")] = False,
    quiet: flags.Quiet = False,
) -> None:
    """Write the whole MILP as an .mps or .lp file, for another solver."""
    from essdesign.case.load import load_case
    from essdesign.cli.paths import case_file
    from essdesign.report.views.terminal import open_console, print_text
    from essdesign.tools.export import export_model

    case = load_case(case_file(case_path), changes or ())
    written, size = export_model(case, target, force)
    if written != target:
        print_text(open_console(stderr=True), f"{target} is in use, so the model is written to {written}.")
    if not quiet:
        counts = f"{size.columns:,} variables, of which {size.binaries:,} are yes/no, and {size.rows:,} constraints"
        level = ", level over the project's years and before tax" if case.life else ""
        print_text(open_console(), f"Wrote {written}: {counts}. Its objective is the total cost a year{level}.")
