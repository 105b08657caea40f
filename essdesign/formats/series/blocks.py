"""Files with a block of rows for import and another for export, each under a header or a title of its own."""

from collections.abc import Sequence
from dataclasses import replace

from essdesign.formats.series.registers import EXPORT, IMPORT, Register, register_of
from essdesign.formats.series.table import NUMBER, STAMP, Cells, Table, kind_of
from essdesign.formats.words import is_about_the_report

BLOCK = "Block"


def with_blocks_named(table: Table) -> Table:
    """The table with a column that names each row's block. The same table if it has no such blocks."""
    if table.kinds.count(NUMBER) != 1 or STAMP not in table.kinds:
        return table
    value, time = table.kinds.index(NUMBER), table.kinds.index(STAMP)
    current = _named_by([*table.above[-3:], table.names], value)
    if current is None:
        return table
    names: list[str] = []
    over: list[Cells] = []
    for row, (stamp, cell) in enumerate(zip(table.cells(time), table.cells(value), strict=True)):
        if stamp[:1].isdigit() or kind_of(cell) == NUMBER or kind_of(stamp) == STAMP:
            current, over = (over and _named_by(over[-4:], value)) or current, []
            names.append(current.name)
        else:
            over.append(table.row(row))
            names.append("")
    if {register_of(name).flow for name in set(names) - {""}} != {IMPORT, EXPORT}:
        return table
    width = len(table.names)
    return replace(
        table,
        names=(*table.names, BLOCK),
        below=tuple((*row, "") for row in table.below),
        cells=lambda at: table.cells(at) if at < width else names if at == width else table.cells(width),
        row=lambda at: [*[*table.row(at), *[""] * width][:width], names[at]],
        layout=f"{table.layout}, in blocks of import and export",
    )


def _named_by(rows: Sequence[Cells], value: int) -> Register | None:
    """Of the rows over a block, the nearest that says its flow. A plain word for it counts before a loose one."""
    cells = (cell for row in reversed(rows) for cell in (*row[value : value + 1], *row[:1]))
    named = [register_of(cell) for cell in cells if not is_about_the_report(cell)]
    found = (register for register in named if register.flow in (IMPORT, EXPORT))
    return max(found, key=lambda register: register.at_the_meter, default=None)
