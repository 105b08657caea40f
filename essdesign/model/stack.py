"""One program for a project's life: the builds, and then each year's own program. The years share only the sizes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from essdesign.case.types import Floats, Ints
from essdesign.model.investment import NO_COLUMN, size_columns
from essdesign.model.life import LifeCandidates, Year
from essdesign.model.limits import NO_LIMITS, LazyProgram
from essdesign.model.program import ASSETS, YEAR_MARK, Blocks, OneWay, Part, Program


def stack(table: LifeCandidates, builds: Program, years: Sequence[Program]) -> Program:
    """A year's sizes get no columns: its rows take the builds' own, by what is usable of them. Its costs are weighted.

    With columns of their own, all the years' sizes would stay in the interior point's front.
    """
    columns, rows, investment = dict(builds.columns), dict(builds.rows), set(builds.investment)
    parts, pairs, shared, own = [], [builds.one_way], [builds.matrix], [builds.matrix[:, :0]]
    vectors = {name: [getattr(builds, name)] for name in ("cost", "lower", "upper", "integer", "unit", "step")}
    (first_row, first_column), steps = builds.matrix.shape, len(table.case.timeline)
    for at, (year, program) in enumerate(zip(table.years, years, strict=True)):
        sizes = _sizes_from_builds(table, year, builds, program)
        count, mark = sizes.shape[0], f"{YEAR_MARK}{at}"
        parts.append(Part(program, year.weight, sizes, first_column, first_row))
        shared.append(program.matrix[:, :count] @ sizes)
        own.append(program.matrix[:, count:])
        step = np.where(program.step < 0, -1, program.step + at * steps).astype(np.int32)
        weighted = replace(program, cost=year.weight * program.cost, step=step)
        for name, vector in vectors.items():
            vector.append(getattr(weighted, name)[count:])
        ways, shift = program.one_way, first_column - count
        pairs.append(replace(ways, inward=ways.inward + shift, outward=ways.outward + shift))
        operating = {name: block for name, block in program.columns.items() if block.start >= count}
        columns |= _moved(operating, mark, shift, table, year)
        rows |= _moved(program.rows, mark, first_row, table, year)
        investment |= {name + mark for name in program.investment}
        first_row, first_column = first_row + len(program.row_lower), shift + len(program.cost)
    matrix = sparse.hstack([sparse.vstack(shared, "csc"), _diagonal(own)], "csc")
    matrix.eliminate_zeros()
    sides = ("row_lower", "row_upper", "row_unit")
    return Program(
        matrix,
        **{name: np.concatenate(vector) for name, vector in vectors.items()},
        **{name: np.concatenate([getattr(program, name) for program in (builds, *years)]) for name in sides},
        columns=columns,
        rows=rows,
        cost_unit=builds.cost_unit,
        one_way=OneWay(*(np.concatenate([getattr(each, part.name) for each in pairs]) for part in fields(OneWay))),
        investment=frozenset(investment),
        parts=tuple(parts),
    )


def _sizes_from_builds(table: LifeCandidates, year: Year, builds: Program, program: Program) -> sparse.csc_array:
    """From the columns of the builds to the year's sizes, which are its first columns."""
    own = size_columns(program, len(year.table))[: len(table.stages)].ravel()
    slots = np.flatnonzero(own != NO_COLUMN)
    theirs = size_columns(builds, len(table)).ravel()
    known = np.flatnonzero(theirs != NO_COLUMN).astype(np.int32)
    entries = np.ones(len(known)), (known, theirs[known].astype(np.int32))
    to_columns = sparse.csr_array(entries, (len(theirs), len(builds.cost)))
    return (year.usable[slots[np.argsort(own[slots])]] @ to_columns).tocsc()


def _moved(blocks: Blocks, mark: str, shift: int, table: LifeCandidates, year: Year) -> Blocks:
    """An asset's blocks stay its own, and a peak's go to its row in the life's table."""
    owner = np.append(np.arange(len(table.stages)), year.rows[len(table.stages) :])
    return {
        name + mark: replace(
            block, start=block.start + shift, members=owner[block.members] if block.kind == ASSETS else block.members
        )
        for name, block in blocks.items()
    }


def _diagonal(matrices: Sequence[sparse.csc_array]) -> sparse.csc_array:
    """scipy's own goes through coordinates, which takes twice the memory."""
    tops, firsts = (
        np.cumsum([0, *sizes]).tolist() for sizes in zip(*((m.shape[0], m.nnz) for m in matrices), strict=True)
    )
    indices = np.concatenate([matrix.indices + top for matrix, top in zip(matrices, tops, strict=False)])
    starts = np.concatenate([*(m.indptr[:-1] + first for m, first in zip(matrices, firsts, strict=False)), firsts[-1:]])
    data = np.concatenate([matrix.data for matrix in matrices])
    return sparse.csc_array((data, indices.astype(np.int32), starts.astype(np.int32)), (tops[-1], len(starts) - 1))


@dataclass(frozen=True, eq=False)
class LazyStack(LazyProgram):
    """Each year has lazy constraints of its own. Their codes follow each other, as the years' steps do."""

    table: LifeCandidates
    builds: Program
    years: tuple[LazyProgram, ...]

    @staticmethod
    def of(table: LifeCandidates, builds: Program, years: Sequence[LazyProgram]) -> "LazyStack":
        program, first = stack(table, builds, [year.program for year in years]), years[0]
        steps = np.arange(len(years) * len(first.steps))
        return LazyStack(program, first.limits, steps, NO_LIMITS, np.zeros(0), table, builds, tuple(years))

    @property
    def _a_year(self) -> int:
        return len(self.years[0].steps) * self.limits.a_step

    def in_year(self, at: int, codes: Ints) -> tuple[Ints, slice]:
        """That year's own codes, and where they are among these, which are in order."""
        own = slice(*np.searchsorted(codes, [at * self._a_year, (at + 1) * self._a_year]))
        return codes[own] - at * self._a_year, own

    def joined(self, by_year: Sequence[Ints]) -> Ints:
        return np.concatenate([codes + at * self._a_year for at, codes in enumerate(by_year)])

    def written_out(self, enforced: Ints) -> Program:
        program = self.program
        if not self.is_lazy:
            return program
        years = [year.written_out(self.in_year(at, enforced)[0]) for at, year in enumerate(self.years)]
        return replace(
            stack(self.table, self.builds, years), cost=program.cost, lower=program.lower, upper=program.upper
        )

    def duals(self, written: Program, duals: Floats) -> tuple[Floats, Floats]:
        found = [
            year.duals(part.program, duals[part.rows]) for year, part in zip(self.years, written.parts, strict=True)
        ]
        rows, limits = zip(*found, strict=True)
        return np.concatenate([duals[: len(self.builds.row_lower)], *rows]), np.concatenate(limits)

    def written_duals(self, written: Program, duals: Floats, enforced: Ints, limit_duals: Floats) -> Floats:
        found = [duals[: len(self.builds.row_lower)]]
        for at, (year, part) in enumerate(zip(self.years, self.program.parts, strict=True)):
            codes, own = self.in_year(at, enforced)
            found.append(year.written_duals(written.parts[at].program, duals[part.rows], codes, limit_duals[own]))
        return np.concatenate(found)
