"""The failures that a user can meet, each with its exit code."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """Where a value was typed: a file and line, a sheet and cell, or a flag such as ``--set``."""

    file: str
    line: int | None = None
    sheet: str | None = None
    cell: str | None = None

    @property
    def line_word(self) -> str:
        return "line" if self.sheet is None else "row"

    def __str__(self) -> str:
        parts = [self.file]
        if self.sheet is not None:
            parts.append(f"sheet {self.sheet}")
        if self.cell is not None:
            parts.append(f"cell {self.cell}")
        elif self.line is not None:
            parts.append(f"{self.line_word} {self.line}")
        return ", ".join(parts)


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong or doubtful, and where."""

    place: Place | None
    message: str

    def __str__(self) -> str:
        return self.message if self.place is None else f"{self.place}: {self.message}"


class EssdesignError(Exception):
    """The base of essdesign's errors. Raised as it is, it means a fault of essdesign's own."""

    exit_code = 1


class InputError(EssdesignError):
    """Bad input or usage. ``faults`` lists everything that was found."""

    exit_code = 2

    def __init__(self, faults: Iterable[Fault] | str, place: Place | None = None) -> None:
        self.faults = (Fault(place, faults),) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class SolverError(EssdesignError):
    """The solver that was asked for cannot run this case."""

    exit_code = 4
