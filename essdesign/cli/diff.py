"""essdesign diff"""

from pathlib import Path
from typing import Annotated

from essdesign._errors import InputError
from essdesign.cli import flags

First = Annotated[Path, flags.argument("A", "A case, a result.json or its folder.")]
Second = Annotated[Path | None, flags.argument("B", "Another of the same kind.")]
Textconv = Annotated[bool, flags.switch("--textconv", "Print the one workbook A as text, for git diff.")]


def diff(a: First, b: Second = None, as_json: flags.Json = False, textconv: Textconv = False) -> None:
    """Compare two cases by id and field, or two results by sites and costs."""
    if textconv:
        if b is not None or as_json:
            raise InputError("--textconv takes one workbook, and nothing else.")
        import sys

        from essdesign.tools.diff.text import workbook_lines

        # Git expects UTF-8, whatever the console's code page is.
        sys.stdout.buffer.write("".join(f"{line}\n" for line in workbook_lines(a)).encode())
        return
    if b is None:
        raise InputError("Give two cases or two results: essdesign diff A B")
    import json

    from essdesign.cli.paths import not_a_report
    from essdesign.report.diff import comparison_json, print_comparison
    from essdesign.report.views.terminal import open_console
    from essdesign.tools.diff.run import compare

    comparison = compare(not_a_report(a), not_a_report(b))
    if as_json:
        print(json.dumps(comparison_json(comparison), indent=2))
    else:
        print_comparison(open_console(), comparison)
