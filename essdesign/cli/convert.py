from pathlib import Path
from typing import Annotated

from essdesign.cli import flags


def convert(
    source: Annotated[
        Path, flags.argument("IN", "A .yaml or .xlsx case, a MATPOWER .m file, or a PyPSA .nc file or CSV folder.")
    ],
    target: Annotated[Path, flags.argument("OUT", "The .yaml or .xlsx file to write.")],
    force: Annotated[bool, flags.switch("--force", "Replace OUT, and its series files, if already there.")] = False,
    approximate: Annotated[
        bool, flags.switch("--approximate", "Go on where a PyPSA network has parts that are not modelled.")
    ] = False,
    quiet: flags.Quiet = False,
) -> None:
    """Convert a case between YAML and Excel, or make one from MATPOWER or PyPSA."""
    from essdesign.case.conversion import convert_case
    from essdesign.report.views.terminal import open_console, print_text

    notes = convert_case(source, target, force, approximate)
    if not quiet:
        console = open_console()
        for line in (f"Wrote {target}.", *notes):
            print_text(console, line)
