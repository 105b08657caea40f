"""Chooses the rows or columns of a meter's file that make up its import, its export or its net flow."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.names import listed
from essdesign.formats.series.blocks import BLOCK
from essdesign.formats.series.registers import EXPORT, FLOWS, IMPORT, NET, OTHER, Register, register_of
from essdesign.formats.series.table import NUMBER, TEXT, Table, kind_of
from essdesign.formats.series.values import keep_rows, value_columns
from essdesign.formats.words import fold, is_meter_id, is_money, is_status

_MOST_REGISTERS = 40


@dataclass(frozen=True, eq=False)
class Part:
    """Rows and a column that are read as one series, to be added to the other parts."""

    table: Table
    column: int
    flow: str | None
    name: str = ""  # of its registers, where rows are labelled with them


@dataclass(frozen=True, eq=False)
class Labelled:
    """A table whose rows each name their register."""

    table: Table
    column: int
    registers: tuple[Register, ...]

    def rows_of(self, registers: Sequence[Register]) -> Table:
        names = {register.name for register in registers}
        rows = np.flatnonzero([cell in names for cell in self.table.cells(self.column)])
        return self.table if len(rows) == len(self.table) else self.table.take(rows)

    def share_times(self, registers: Sequence[Register], times: Sequence[int]) -> bool:
        own: dict[str, set[tuple[str, ...]]] = {register.name: set() for register in registers}
        for name, *when in zip(*map(self.table.cells, (self.column, *times)), strict=True):
            if name in own:
                own[name].add(tuple(when))
        return bool(times) and any(not one.isdisjoint(other) for one, other in combinations(own.values(), 2))

    def taking_turns(self, registers: Sequence[Register], times: Sequence[int]) -> list[list[Register]]:
        """In groups whose members share no time, as peak and off-peak do beside a controlled load."""
        groups: list[list[Register]] = []
        for register in sorted(registers, key=lambda one: -len(self.rows_of([one]))):
            free = (group for group in groups if times and not self.share_times([*group, register], times))
            if (group := next(free, None)) is None:
                groups.append(group := [])
            group.append(register)
        return groups

    def named(self, wanted: str | None) -> Register | None:
        names = {fold(text): one for one in self.registers for text in (one.name.partition("(")[0], one.name)}
        return names.get(fold(wanted)) if wanted else None


def labelled_rows(table: Table) -> Labelled | None:
    found = []
    for column in table.columns_of(TEXT):
        heading = table.names[column]
        for cells in (table.sample.cells, table.cells):  # the sample spares most files the whole column
            names = [name for name in dict.fromkeys(cells(column)) if name not in ("", heading)]
            registers = tuple(register_of(name, heading) for name in names[:_MOST_REGISTERS])
            if len(names) > _MOST_REGISTERS or not all(register.flow for register in registers):
                break
        else:
            if any(register.flow in FLOWS for register in registers):
                found.append(Labelled(table, column, registers))
    return max(found, key=lambda rows: (len({one.flow for one in rows.registers}), len(rows.registers)), default=None)


def parts_in_rows(
    rows: Labelled, column: int, times: Sequence[int], named: Register | None, flow: str | None
) -> list[Part]:
    table, registers = rows.table, rows.registers
    if flow is None and named is None and not table.known.units:
        flows = {register.flow for register in registers}
        if is_money(table.header(column)) or (EXPORT in flows and not _are_a_meters(registers)):
            return [Part(table, column, None)]
        if not rows.share_times(registers, times):
            doubt = f"rows of import and of export ({table.name(rows.column)}) are read alike. To part them, set flow"
            return [Part(table.doubting(doubt) if {IMPORT, EXPORT} <= flows else table, column, None)]
    field = f"where: {table.name(rows.column)}="
    heading = register_of(table.names[column])
    if flow and heading.at_the_meter and table.name(rows.column) != BLOCK:
        message = f"both its rows and its columns name a flow. Choose its rows, as with {field}{registers[0].name}"
        raise InputError(message, table.place)
    chosen = _chosen(registers, named, flow, table)
    if not table.known.units:
        rows = replace(rows, table=table.doubting(*_unlabelled(rows, column, times)))
    parts = []
    for own in dict.fromkeys(register.flow for register in chosen):
        alike = [register for register in chosen if register.flow == own]
        if table.known.units or len(alike) > 1:
            _refuse_several_meters(table if "NMI" in table.names else rows.rows_of(alike))
        # Registers that take turns, as day and night do, are one series as they stand.
        if at_once := len(alike) > 1 and (not times or rows.share_times(alike, times)):
            _refuse_rivals(alike, table, field)
        for group in rows.taking_turns(alike, times) if at_once else [alike]:
            parts.append(Part(rows.rows_of(group), column, own, listed(sorted(one.name for one in group))))
    return _doubting_a_part(parts, chosen, registers)


def parts_in_columns(
    table: Table, used: Sequence[int], column: int | None, flow: str | None, said: str | None
) -> list[Part]:
    """Empty where nothing settles the column. ``said`` is the flow of all the rows, where they are labelled."""
    named = None if column is None else register_of(table.header(column))
    if column is not None and named is not None and (named.flow is None or not (flow or named.is_part)):
        return [Part(table, column, named.flow or said)]
    registers = {at: register_of(table.header(at)) for at in (*value_columns(table, used), column) if at is not None}
    every = list(registers.values())
    if flow is None and named is None:
        energy = [register for register in every if register.flow != OTHER]
        alike = all(one.adds_to(energy[0]) for one in energy[1:])
        flows = {register.flow for register in energy}
        if None in flows or IMPORT not in flows or not (alike or (len(flows) > 1 and _are_a_meters(energy))):
            return []
        imports = [register for register in every if register.flow == IMPORT]
        if not all(map(_is_no_price, every)) or not all(one.adds_to(imports[0]) for one in imports[1:]):
            return []
    elif named is None and not any(register.flow in FLOWS for register in every):
        return []
    chosen = _chosen(every, named, flow, table)
    for own in FLOWS:
        _refuse_rivals([register for register in chosen if register.flow == own], table, "column: ")
    parts = [Part(table, at, one.flow) for at, one in registers.items() if one in chosen]
    return _doubting_a_part([part for part in parts if flow or column in (None, part.column)], chosen, every)


def _is_no_price(register: Register) -> bool:
    """A price beside a meter's readings may well be the series that is wanted. What they cost is not."""
    return not is_money(register.name) or bool(re.fullmatch(r"(?:\w+ )*cost(?: \([^/]*\))?", fold(register.name)))


def _are_a_meters(registers: Sequence[Register]) -> bool:
    return any(register.at_the_meter for register in registers)


def _chosen(registers: Sequence[Register], named: Register | None, flow: str | None, table: Table) -> list[Register]:
    """A flow that has no register of its own is taken from one whose values have both signs."""
    if named is not None and (flow is None or (named.flow == flow and not named.is_part)):
        return [named]
    if named is not None and named.flow == OTHER:
        raise InputError(f"{named.name!r} is no flow of electric energy, so it cannot have flow.", table.place)
    found = {own: _candidates(registers, own, named) for own in FLOWS}
    groups = {
        None: [found[IMPORT] or found[NET]],
        IMPORT: [found[IMPORT] or found[NET]],
        EXPORT: [found[EXPORT] or found[NET] or found[IMPORT]],
        NET: [found[IMPORT], found[EXPORT]] if found[IMPORT] and found[EXPORT] else [found[NET] or found[IMPORT]],
    }[flow]
    if len(groups) == 2 and _are_a_meters(groups[0]) != _are_a_meters(groups[1]):
        _refuse_unlike(groups[0][0], groups[1][0], registers, table)
    for group in groups:
        if not group:
            names = listed([repr(register.name) for register in registers if register.flow])
            remedy = " To read its export, set flow: export." * bool(found[EXPORT])
            raise InputError(f"it has no {EXPORT if flow == EXPORT else IMPORT}, only {names}.{remedy}", table.place)
    return [register for group in groups for register in group]


def _refuse_unlike(taken: Register, given: Register, registers: Sequence[Register], table: Table) -> None:
    """Consumption less export is a net flow only where it is the meter's, and import less solar never is."""
    if taken.at_the_meter or any(one.flow == EXPORT and not one.at_the_meter for one in registers):
        raise InputError(
            f"its net flow cannot be {taken.name!r} less {given.name!r}: one is counted at the meter, and the other "
            "may be counted behind it. Read the demand and the generation as two series, each by its column or where.",
            table.place,
        )


def _refuse_rivals(registers: Sequence[Register], table: Table, field: str) -> None:
    """One may be the total of the others, or the same energy in another unit."""
    if not all(register.adds_to(registers[0]) for register in registers[1:]):
        names = listed([repr(one.name) for one in registers], 8, "or")
        whole = min(registers, key=lambda one: one.is_part)
        raise InputError(f"its {whole.flow} could be {names}. Choose one, as with {field}{whole.name}", table.place)


def _candidates(registers: Sequence[Register], flow: str, named: Register | None) -> list[Register]:
    if named is not None and named.flow == flow and not named.is_part:
        return [named]
    found = [register for register in registers if register.flow == flow]
    if named is not None:
        found = [register for register in found if register.rest == named.rest] or found
    plain = named is None or named.at_the_meter
    return [register for register in found if register.at_the_meter == plain] or found


def _doubting_a_part(parts: list[Part], chosen: Sequence[Register], registers: Sequence[Register]) -> list[Part]:
    if left := [one.name for one in registers if one not in chosen and one.adds_to(chosen[0])]:
        doubt = f"{_only_a_part(chosen[0], left)}. To read it all, set flow: {chosen[0].flow}"
        return [replace(parts[0], table=parts[0].table.doubting(doubt)), *parts[1:]]
    return parts


def _only_a_part(register: Register, left: Sequence[str]) -> str:
    return f"{register.name} is only a part of the {register.flow or 'whole'}, without {listed(left)}"


def _unlabelled(rows: Labelled, column: int, times: Sequence[int]) -> Iterator[str]:
    table = rows.table
    cells = zip(table.cells(rows.column), table.cells(column), table.cells(times[0] if times else column), strict=True)
    stray = [row for row, (name, value, when) in enumerate(cells) if not name and when[:1].isdigit() and value]
    if stray := [row for row in stray if kind_of(table.cells(column)[row]) == NUMBER]:
        yield f"rows with no {table.name(rows.column)} are left out: {table.rows_text(stray)}"


def _refuse_several_meters(table: Table) -> None:
    for column in (at for at, name in enumerate(table.names) if is_meter_id(name)):
        name = table.names[column]
        if len(meters := [cell for cell in dict.fromkeys(table.cells(column)) if cell not in ("", name)]) > 1:
            raise InputError(
                f"it holds {len(meters):,} meters ({listed(meters, 8)}). Choose one with where: {name}={meters[0]}",
                table.place,
            )


def doubts_of_where(
    whole: Table, conditions: Sequence[tuple[int, str]], times: Sequence[int], flow: str | None
) -> Iterator[str]:
    """A condition may keep a part of one series, where it was meant to choose one of several."""
    for column, value in conditions:
        heading = whole.name(column)
        if not is_status(heading) and register_of(value, heading).flow not in FLOWS:
            continue
        others = keep_rows(whole, [condition for condition in conditions if condition[0] != column])
        kept = keep_rows(others, [(column, value)])
        if is_status(heading):
            before, after = (len(set(zip(*map(table.cells, times), strict=True))) for table in (others, kept))
            if after < before:
                yield f"where keeps only {after:,} of its {before:,} times: the others have another {heading}"
        elif (rows := labelled_rows(others)) and rows.column == column:
            own = register_of(kept.cells(column)[0], heading)
            if flow not in (None, own.flow) and any(one.flow != own.flow for one in rows.registers):
                message = f"where keeps only {own.name}, so it cannot have flow: {flow}. Leave out where."
                raise InputError(message, whole.place)
            if left := [one for one in rows.registers if one != own and one.adds_to(own)]:
                told = _only_a_part(own, [one.name for one in left])
                remedy = f"To read it all, leave out where and set flow: {own.flow}"
                if times and not rows.share_times([own, *left], times):
                    raise InputError(f"{told}. {remedy}.", whole.place)
                yield f"{told}. {remedy}"
