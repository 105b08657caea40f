"""Reads the tables of a MATPOWER file without running it.

Besides plain tables, it follows the arithmetic with which MATPOWER's own distribution cases convert ohms and kW. Any
other statement that could change a table is refused, since passing over it would give a wrong network.
"""

import re
import statistics
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.matpower.arithmetic import Matrix, NotUnderstoodError, Workspace

# The columns' names in MATPOWER, in order, as far as they matter here or in a unit conversion.
COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST COST",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
}
_USED = ("baseMVA", *COLUMNS)
_ASSIGNMENT = re.compile(r"([^=]+)(?<![<>~!])=(?!=)(.*)", re.DOTALL)
_JOINED = "\v"  # stands where `...` joined two lines, so that lines can still be counted
_NOT_CODE = re.compile(r"""[%#].*|\.\.\..*\n|(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\"""")


@dataclass
class Script:
    file: str
    name: str = ""
    version: str = ""  # of the format, where the file shows it
    tables: dict[str, Matrix] = field(default_factory=dict)  # baseMVA is one of them, with one cell
    other_fields: list[str] = field(default_factory=list)
    applied: list[int] = field(default_factory=list)  # the lines of arithmetic that changed a table
    passed_over: list[int] = field(default_factory=list)  # the lines of code that changes none

    def width(self, table: str) -> int:
        return self.tables[table].values.shape[1] if table in self.tables else 0

    @property
    def is_version_1(self) -> bool:
        """Its branches have no angle limits, and once solved hold their flows in those columns.

        A file that states no version goes by its gen table, as in MATPOWER. But 13 branch columns are never version 1.
        """
        return self.version == "1" if self.version else self.width("gen") < 21 and self.width("branch") != 13


def read_script(text: str, file: str) -> Script:
    reader = _Reader(Script(file))
    for line, statement in _statements(text, file):
        reader.take(statement, line)
    if reader.faults:
        raise InputError(reader.faults)
    return reader.script


class _Reader:
    def __init__(self, script: Script) -> None:
        self.script = script
        self.faults: list[Fault] = []
        # A DC line reuses some names for other columns, so it comes first and is overruled.
        columns = {name: at + 1.0 for names in reversed(COLUMNS.values()) for at, name in enumerate(names.split())}
        self.space = Workspace(script.tables, columns)
        self.blocks: list[bool] = []  # each `if` or loop that is open, and whether it is known never to run
        self.returned = False

    def take(self, statement: str, line: int) -> None:
        word, rest = re.findall(r"(\w*)(.*)", statement, re.DOTALL)[0]
        if self.returned:
            return
        if word == "function":
            self._function(rest)
        elif word in ("if", "for", "while", "switch", "try"):
            self.blocks.append(word == "if" and self._is_zero(rest))
        elif word in ("else", "elseif"):
            self.blocks[-1:] = [False]
        elif word in ("end", "endif", "endfor", "endwhile", "endswitch", "endfunction"):
            del self.blocks[-1:]
        elif any(self.blocks) or word == "define_constants":
            pass
        elif word == "return" and not self.blocks:
            self.returned = True
        elif assignment := _ASSIGNMENT.fullmatch(statement):
            self._assign(assignment[1].strip(), assignment[2].strip(), line + _lines_in(assignment[1]))
        else:
            self.script.passed_over.append(line)

    def _function(self, header: str) -> None:
        self.returned = bool(self.script.name)  # a second function is not part of the case
        outputs, _, name = header.rpartition("=")
        if not self.returned:
            self.script.name = name.partition("(")[0].strip()
            names = re.findall(r"\w+", outputs)
            self.space.prefix = "" if len(names) > 1 else f"{names[0] if names else 'mpc'}."
            self.script.version = "1" if len(names) > 1 else ""

    def _is_zero(self, condition: str) -> bool:
        try:
            return not np.any(self.space.value(condition))
        except NotUnderstoodError:
            return False

    def _assign(self, target: str, source: str, line: int) -> None:
        names = re.findall(r"[\w.]+", target if target.startswith("[") else re.split(r"[({]", target)[0])
        tables = {self.space.prefix + name for name in _USED} | {self.space.prefix[:-1]}
        if not tables.intersection(names) and f"{self.space.prefix}(" not in target:
            self._assign_other(names, target, source, line)
            return
        if target == self.space.prefix[:-1] and re.match(r"struct(\(\s*\))?$|\[", source) and not self.script.tables:
            return
        try:
            if self.blocks:
                raise NotUnderstoodError
            if (name := target.removeprefix(self.space.prefix)) in _USED:
                self.script.tables[name] = self._matrix(source, target, line)
            else:
                self.space.change_cells(target, source)
                self.script.applied.append(line)
        except NotUnderstoodError:
            self._fault(
                line,
                f"this statement changes {' '.join(target.split())[:60]} by code, and essdesign never runs a file. "
                "In MATLAB or Octave, write the case out as plain tables with savecase('plain.m', loadcase('NAME')).",
            )

    def _assign_other(self, names: list[str], target: str, source: str, line: int) -> None:
        if re.fullmatch(r"idx_\w+(\(\))?", source):
            return
        if self.space.prefix and target.startswith(self.space.prefix):
            self.script.other_fields.append(names[0].split(".")[1])
            if target == f"{self.space.prefix}version":
                self.script.version = source.strip("'\"")
            return
        try:
            if self.blocks or not target.isidentifier():
                raise NotUnderstoodError
            self.space.variables[target] = self.space.value(source)
        except NotUnderstoodError:
            self.script.passed_over.append(line)
            for name in names:
                self.space.variables.pop(name, None)

    def _fault(self, line: int, message: str) -> None:
        self.faults.append(Fault(Place(self.script.file, line), message))
        if len(self.faults) >= 50:
            raise InputError(self.faults)

    def _matrix(self, source: str, target: str, line: int) -> Matrix:
        if not re.fullmatch(r"\[[^\[\]]*\]", source):
            if np.ndim(value := self.space.value(source)) or target != f"{self.space.prefix}baseMVA":
                raise NotUnderstoodError
            return Matrix(np.full((1, 1), value), [line])
        rows: list[list[float]] = []
        lines = []
        for text in source[1:-1].split("\n"):
            for row in text.split(";"):
                if cells := row.replace(",", " ").split():
                    rows.append([self._cell(cell, target, line) for cell in cells])
                    lines.append(line)
                line += row.count(_JOINED)
            line += 1
        width = statistics.mode(map(len, rows)) if rows else 0
        # People do leave out the zeros that pad a short cost curve, and its own count says where it ends.
        ragged = target.endswith("gencost")
        for cells_of_row, at in zip(rows, lines, strict=True):
            if len(cells_of_row) != width and not ragged:
                self._fault(at, f"this row of {target} has {len(cells_of_row)} numbers, and the others have {width}.")
        width = min(max(map(len, rows), default=0), 1000)
        padded = [(row + [np.nan] * (width - len(row)))[:width] for row in rows]
        return Matrix(np.array(padded).reshape(len(rows), width), lines)

    def _cell(self, text: str, target: str, line: int) -> float:
        with suppress(ValueError):
            return float(text.replace("d", "e").replace("D", "e").replace("_", "?"))
        try:
            return float(self.space.value(text))
        except (NotUnderstoodError, TypeError):
            self._fault(line, f"{text[:40]!r} in {target} is not a number.")
            return np.nan


def _code_of(text: str) -> str:
    """The text without its comments, and with its strings emptied but for numbers. Every line keeps its number."""

    def bare(found: re.Match[str]) -> str:
        return {"%": "", "#": "", ".": _JOINED}.get(found[0][0], found[0] if found[0][1:-1].isdecimal() else "''")

    lines, depth = [], 0
    for line in text.replace(_JOINED, " ").split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return _NOT_CODE.sub(bare, "\n".join(lines) + "\n")


def _lines_in(code: str) -> int:
    return code.count("\n") + code.count(_JOINED)


def _statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    """Each with its line."""
    code = _code_of(text)
    start, line, depth = 0, 1, 0
    for mark in re.finditer(r"[\[\](){};,\n]", code + "\n"):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth < 0:
            at = line + _lines_in(code[start : mark.start()])
            raise InputError(f"this {mark[0]} closes no bracket.", Place(file, at))
        if depth == 0 and mark[0] in ";,\n":
            if statement := code[start : mark.start()].strip():
                yield line, statement
            line += _lines_in(code[start : mark.end()])
            start = mark.end()
    if depth:
        raise InputError("a bracket that opens here is never closed. Is the file cut short?", Place(file, line))
