"""Writes a case's MILP to a file, whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

from essdesign._errors import InputError, Place
from essdesign._writing import ALREADY_THERE, free_name, is_held, move_all, staging, write_drafts
from essdesign.case.types import Case
from essdesign.methods.memory import require_memory
from essdesign.model.export import MARK, exact_nonzeros, exact_program, lp_lines, mps_lines, names_in
from essdesign.model.size import ModelSize

BYTES_A_NONZERO = 200  # the matrix twice over, and a name for each row and column
FILE_BYTES_A_NONZERO = 70  # two names and a number
LARGEST_FILE_BYTES = 2e9
_FORMATS = {".mps": mps_lines, ".lp": lp_lines}


def export_model(case: Case, target: Path, force: bool = False) -> tuple[Path, ModelSize]:
    """Replaces an earlier export, and any other file only with ``force``.

    Gives the file written, which is another if ``target`` is in use.
    """
    place = Place(str(target))
    lines = _FORMATS.get(target.suffix.lower())
    if lines is None:
        raise InputError("the name of a model file must end in .mps or .lp.", place)
    if os.path.lexists(target) and not force and not _is_an_export(target):
        raise InputError(ALREADY_THERE, place)
    _refuse_if_too_large(case, place)
    program = exact_program(case)
    try:
        written = _write(target, lines(program, *names_in(case, program)))
    except OSError as error:
        raise InputError(f"the file cannot be written: {error.strerror}.", place) from None
    return written, ModelSize(len(program.cost), len(program.row_lower), int(program.integer.sum()), program.matrix.nnz)


def _refuse_if_too_large(case: Case, place: Place) -> None:
    nonzeros = exact_nonzeros(case)
    if nonzeros * FILE_BYTES_A_NONZERO > LARGEST_FILE_BYTES:
        outages = ", with a limit for every line after every outage in every step," if case.outages else ""
        outages = outages or ", with every step of every blackout," * case.has_guarantee
        raise InputError(
            f"the whole model{outages} has about {nonzeros:,} coefficients, and its file would take about "
            f"{nonzeros * FILE_BYTES_A_NONZERO / 1e9:,.1f} GB. The limit is {LARGEST_FILE_BYTES / 1e9:g} GB. Use fewer "
            f"steps (periods, or a longer step_minutes), futures{', outages' if case.outages else ''} or sites.",
            place,
        )
    require_memory(nonzeros * BYTES_A_NONZERO)


def _is_an_export(target: Path) -> bool:
    try:
        if not target.is_file():
            return False
        with target.open("rb") as file:
            return MARK.encode() in file.readline(200)
    except OSError:
        return False


def _write(target: Path, lines: Iterable[str]) -> Path:
    with staging(target.parent) as home:
        write_drafts(home, {"model": (f"{line}\n".encode("ascii") for line in lines)})
        try:
            move_all([(home / "model", target)])
        except OSError as error:
            if not is_held(error):
                raise
            target = free_name(target.parent, f"{target.stem}-new", target.suffix)
            move_all([(home / "model", target)])
    return target
