"""What is built: each candidate's sizes, and the limits on them all together. It knows no kind of asset."""

import numpy as np

from essdesign.case.types import Floats, Ints
from essdesign.model.assets.ratings import RATING, SIZE, YES
from essdesign.model.builder import Builder
from essdesign.model.candidates import MODULE_ROUNDING, PEAK, SIZE_NAMES, STAGE, STORE
from essdesign.model.program import ASSETS, ONE, YEAR_MARK, Program
from essdesign.model.scope import Scope
from essdesign.model.units import LOOSE

NO_COLUMN = -1
_SLOTS = {name: slot for names in SIZE_NAMES for slot, name in enumerate(names)}


def add_sizes(builder: Builder, scope: Scope) -> Ints:
    """Gives the columns by (candidate, size). A candidate has a size only where it is built (4)."""
    table = scope.candidates
    sizes = np.full((len(table), 3), NO_COLUMN)
    for kind, names in enumerate(SIZE_NAMES):
        at = scope.of_kind(kind)
        low, high, cost = table.lower[at], table.most()[at], table.yearly_cost[at]
        whole = kind != PEAK and not scope.relaxed
        yes = builder.columns(
            names[YES], ASSETS, None, at, low[:, YES], high[:, YES], cost[:, YES], integer=whole, unit=1
        )
        sizes[at, YES], undecided = yes, table.undecided[at]
        for slot, name in enumerate(names[SIZE:], SIZE):
            size = builder.columns(name, ASSETS, None, at, low[:, slot] * low[:, YES], high[:, slot], cost[:, slot])
            sizes[at, slot] = size
            # Times a huge size, a yes/no that a solver takes for 0 would still build. The methods branch on those.
            capped = (
                undecided & (high[:, slot] > 0) & ((high[:, slot] <= LOOSE * scope.units.power) | scope.every_limit)
            )
            for prefix, where, limit, sign in (
                ("largest", capped, high, 1),
                ("smallest", undecided & (low[:, slot] > 0), low, -1),
            ):
                row = builder.rows(f"{prefix}_{name}", ASSETS, None, at[where])
                builder.add(row, size[where], sign)
                builder.add(row, yes[where], -sign * limit[where, slot])
    return sizes


def add_modules(builder: Builder, scope: Scope, sizes: Ints) -> None:
    """A size that comes in modules is a whole number of them."""
    table = scope.candidates
    at = scope.assets[table.module[scope.assets] > 0]
    most = np.floor(table.upper[at, SIZE] / table.module[at] + MODULE_ROUNDING)
    count = builder.columns("modules", ASSETS, None, at, 0, most, integer=not scope.relaxed, unit=1)
    row = builder.rows("whole_modules", ASSETS, None, at, 0, 0)
    builder.add(row, sizes[at, SIZE])
    builder.add(row, count, -table.module[at])


def keep_what_is_built(builder: Builder, scope: Scope, sizes: Ints) -> None:
    """Over a project's life, all that is built by one build year is still there in the next."""
    rows = scope.candidates.row_of
    earlier, later = rows[:, :-1].ravel(), rows[:, 1:].ravel()
    for slot, name in enumerate(SIZE_NAMES[STAGE]):
        where = (earlier != later) & (sizes[earlier, slot] != NO_COLUMN) & (scope.candidates.upper[earlier, slot] > 0)
        row = builder.rows(f"kept_{name}", ASSETS, None, earlier[where], unit=1 if slot == YES else None)
        builder.add(row, sizes[earlier[where], slot])
        stands = sizes[later[where], slot] != NO_COLUMN
        builder.add(row[stands], sizes[later[where], slot][stands], -1)


def limit_spending(builder: Builder, scope: Scope, sizes: Ints) -> None:
    """At most ``max_sites`` sites are built, and all prices, before the annuity, fit the budget."""
    case, price = scope.case, scope.candidates.price
    if case.max_sites is not None:
        row = builder.rows("max_sites", "", None, ONE, upper=case.max_sites, unit=1)
        builder.add(row, sizes[scope.of_kind(STORE), YES])
    if case.budget is not None:
        paid = (sizes != NO_COLUMN) & (price != 0)
        in_units = np.abs(price * [1, scope.units.power, scope.units.power])[paid]
        unit = min(case.budget / 1e3 or np.inf, float(np.median(in_units)) if paid.any() else 1.0)
        builder.add(builder.rows("budget", "", None, ONE, upper=case.budget, unit=unit), sizes[paid], price[paid])


def size_columns(program: Program, count: int) -> Ints:
    """By (candidate, size), for a table of ``count`` candidates."""
    sizes = np.full((count, RATING + 1), NO_COLUMN)
    for name, block in program.columns.items():
        if (slot := _SLOTS.get(name.partition(YEAR_MARK)[0])) is not None:
            sizes[block.members, slot] = block.index
    return sizes


def read_sizes(scope: Scope, program: Program, values: Floats) -> Floats:
    columns = size_columns(program, len(scope.candidates))
    sizes = np.zeros(columns.shape)
    sizes[columns != NO_COLUMN] = np.maximum(values[columns[columns != NO_COLUMN]], 0)
    return sizes
