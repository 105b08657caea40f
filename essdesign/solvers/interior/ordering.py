"""The order in which a program's columns and rows are eliminated: stage by stage, and within a stage the sparse first.

A stage is a few steps in a row. Within it each store's levels are a chain that touches no other store's, so only the
levels at its start, and its linking rows, make a dense block.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from essdesign.case.types import Flags, Ints

FEW = 8  # an inequality with up to so many columns, all in one step, is eliminated along with them
MANY = 30  # equalities in a step
LONGEST = 48  # steps in a stage
SLOWER = 3  # an operation in a chain's small block, against one in the large dense block


def elimination_order(
    matrix: sparse.csr_array, step: np.ndarray, signed: Flags, equality: Flags
) -> tuple[Ints, Ints, Ints]:
    """The unknowns (columns, then rows) in order, where each group of them starts, and each lane's first group.

    The two lanes run from the two ends of the horizon to its middle, and share nothing. The root, which is last,
    holds what touches both. A column with no step, such as a size, stays in the front until its last row is gone.
    A ``signed`` column, such as a flow, follows the rows that limit it. By itself its pivot would be next to nothing.
    """
    rows, columns = matrix.shape
    lasting, end = step < 0, int(step.max()) + 1
    middle = end // 2
    turn = np.where(step < middle, step, middle + end - 1 - step).astype(np.int32)
    row_of = np.repeat(np.arange(rows, dtype=np.int32), np.diff(matrix.indptr))
    passing, starts = ~lasting[matrix.indices], matrix.indptr[:-1]
    long_row, long_column = row_of[~passing], matrix.indices[~passing]
    static = ~np.logical_or.reduceat(passing, starts)[long_row]
    spans = []
    for extreme, none in ((np.minimum, end), (np.maximum, -1)):
        of_column = np.where(lasting, none, turn).astype(np.int32)
        of_row = extreme.reduceat(of_column[matrix.indices], starts)
        extreme.at(of_column, long_column, of_row[long_row])
        extreme.at(of_row, long_row[static], of_column[long_column[static]])
        extreme.at(of_column, long_column, of_row[long_row])
        spans.append(np.append(of_column, of_row))
    first, last = spans
    stage = np.where((last < 0) | ((first < middle) & (last >= middle)), end, last).astype(np.int64)
    # A size that is only in such a stage through a row of sizes takes that row's other sizes with it.
    while (stage[columns + long_row[static]] < stage[long_column[static]]).any() or (
        stage[long_column] < stage[columns + long_row]
    ).any():
        np.maximum.at(stage, columns + long_row[static], stage[long_column[static]])
        np.maximum.at(stage, long_column, stage[columns + long_row])

    def components(chosen: Flags) -> Ints:
        """By unknown: which of them these rows join, through their columns that have a step."""
        joined = chosen[row_of] & passing
        edges = np.ones(int(joined.sum()), np.int8), (matrix.indices[joined], columns + row_of[joined])
        return connected_components(sparse.coo_array(edges, (rows + columns,) * 2), directed=False)[1].astype(np.int64)

    passers = np.add.reduceat(passing, starts, dtype=np.int32)
    few, reach, row_stage = (passers <= FEW) & (passers > 0), (last - first)[columns:], stage[columns:]
    local, chained = ~equality & few & (reach == 0), equality & few & (reach == 1) & (row_stage < end)
    # A row of a few sizes, such as a ratchet, is a group by itself. There can be thousands, and a group is dense.
    alone = ~equality & (passers == 0) & (np.diff(matrix.indptr) <= FEW)
    # Among many, a short equality of one step, such as the balance of a tank's own node, is quicker taken by itself.
    short = equality & few & (reach == 0) & (np.bincount(row_stage, equality, end + 1)[row_stage] > MANY)
    linking = int((~(local | chained | alone | short)).sum() + signed.sum())
    length = _steps_a_stage(chained.sum() / max(end, 1), linking / max(end, 1), int(lasting.sum()))
    lane = np.where(stage < middle, 0, np.where(stage < end, middle, end))
    stage -= (stage - lane) % length
    chained &= first[columns:] >= stage[columns:]

    count, group = rows + columns, components(local)
    group[np.append(lasting, ~(local | alone))] = 3 * count
    group[columns:][short] = count + np.flatnonzero(short)
    if chained.any():
        group[columns:][chained] = 2 * count + components(chained)[columns:][chained]
    key = stage * (3 * count + 1) + group
    order = np.argsort(2 * key + np.append(lasting | signed, np.zeros(rows, bool)), kind="stable")
    groups = np.flatnonzero(np.diff(key[order], prepend=-1))
    return order, np.append(groups, len(order)), np.searchsorted(stage[order[groups]], [0, middle, end, end + 1])


def _steps_a_stage(levels: float, linking: float, sizes: int) -> int:
    """The number that takes the fewest operations, with so many levels and linking rows in a step."""
    steps = np.arange(1, LONGEST + 1)
    pivots, border = levels + steps * linking, levels + sizes
    dense = pivots * (border**2 + pivots * border + pivots**2 / 3)
    chains = levels * (steps - 1) * (steps * linking + steps + 4) ** 2
    return int(steps[np.argmin((dense + SLOWER * chains) / steps)])
