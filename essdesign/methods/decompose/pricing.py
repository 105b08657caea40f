"""What each asset earns on its own at a cut's prices: the optimum of its own compiled rows, held under planes."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.methods.decompose.cuts import AnyCut, Cut, LifeCut
from essdesign.methods.decompose.fast_path import KNOWN_ROWS, kernel_planes, understood
from essdesign.methods.lagrangian import running_cost_planes
from essdesign.methods.search import Search, Unbounded
from essdesign.model.assets.ratings import RATING, SIZE, YES
from essdesign.model.compile import compile_assets
from essdesign.model.investment import NO_COLUMN, size_columns
from essdesign.model.program import Program, owners
from essdesign.model.scope import Scope
from essdesign.model.units import units_of

Part = TypeVar("Part")

LARGEST = 1e4  # power units: a plane is taken at no larger a size


class Pricer:
    def __init__(self, search: Search, scope: Scope, *, fast_only: bool = False) -> None:
        """With ``fast_only``, no linear program is solved just to sharpen a cut."""
        self.fast_only = fast_only
        self.search, self.scope, self.table = search, scope, scope.candidates
        table, self.parameters = self.table, search.parameters
        most = np.maximum(LARGEST * units_of(table.case).power, table.lower[:, SIZE])
        shrink = np.minimum(most / np.maximum(table.upper[:, SIZE], most), 1.0)[:, None]
        self.largest = np.maximum(np.where(table.invested[:, None], table.upper, 0.0) * shrink, table.lower)
        self.largest[:, YES] = 1
        self.years = [Pricer(search.for_one_of(len(scope.years)), year, fast_only=fast_only) for year in scope.years]

    def price(self, cut: AnyCut, wanted: Flags) -> None:
        """Gives each of these assets its first planes, unless it has them."""
        if isinstance(cut, LifeCut):
            self.search.over(Pricer.price, self.years, cut.years, [wanted[year.rows] for year in cut.table.years])
            return
        assets = np.array([at for at in np.flatnonzero(wanted).tolist() if at not in cut.priced], np.int64)
        largest, shares, hours = self.largest[assets], self.parameters.kernel_sizes, self.parameters.kernel_hours
        ladder = np.repeat(largest[:, None], len(shares), axis=1)
        rated = largest[:, RATING] > self.table.lower[assets, RATING]
        ladder[~rated, :, SIZE] *= shares
        ladder[rated, :, RATING] = np.minimum(largest[rated, SIZE, None] / hours, largest[rated, RATING, None])
        has_planes, _ = self._fast(cut, assets, ladder)
        self._general(cut, np.setdiff1d(assets[~has_planes], cut.asset), None)
        cut.priced.update(assets.tolist())

    def sharpen(self, cut: AnyCut, sizes: Floats, *, fast_only: bool = False) -> None:
        """Adds a plane that touches at these sizes, for each asset that they build."""
        if isinstance(cut, LifeCut):
            usable = [year.sizes(sizes) for year in cut.table.years]
            self.search.over(partial(Pricer.sharpen, fast_only=fast_only), self.years, cut.years, usable)
            return
        assets = np.flatnonzero(self.table.used(sizes[:, [YES, RATING]]) | self.table.used(sizes))
        assets = assets[self.table.invested[assets]]
        share = np.where(sizes[assets, YES] > 1e-6, sizes[assets, YES], 1.0)
        whole = sizes[assets] / share[:, None]
        whole *= np.minimum(
            self.largest[assets, SIZE:].max(axis=1) / np.maximum(whole[:, SIZE:].max(axis=1), 1e-30), 1.0
        )[:, None]
        whole[:, YES] = 1
        slow = ~self._fast(cut, assets, whole[:, None])[1] & (not (fast_only or self.fast_only))
        # An asset's best size at these prices gives the plane that proves most, so that is tried first.
        first = slow & np.array([at not in cut.touched for at in assets.tolist()], bool)
        self._general(cut, assets[first], None)
        for at in np.flatnonzero(slow & ~first):
            slow[at] = not any(np.allclose(whole[at], known, rtol=1e-3, atol=0) for known in cut.touched[assets[at]])
        self._general(cut, assets[slow & ~first], whole[slow & ~first])

    def _fast(self, cut: Cut, assets: Ints, sizes: Floats) -> tuple[Flags, Flags]:
        """Which assets got planes from the fast path, and whose are exact. ``sizes`` is by (asset, plane, size)."""

        def chunk(at: Ints) -> tuple[Flags, Flags, Floats]:
            self.search.limit.check()
            program = compile_assets(replace(self.scope, assets=assets[at]), cut.rows, cut.prices, KNOWN_ROWS)
            valid, exact = understood(self.table, program, assets[at])
            return valid, exact, kernel_planes(self.table, program, assets[at][valid], sizes[at][valid])

        found = self._in_chunks(chunk, len(assets), self.parameters.kernel_chunk)
        if not found:
            return np.zeros(0, bool), np.zeros(0, bool)
        valid, exact, planes = (np.concatenate(each) for each in zip(*found, strict=True))
        cut.add(np.repeat(assets[valid], sizes.shape[1]), planes.reshape(-1, 4))
        return valid, exact

    def _general(self, cut: Cut, assets: Ints, sizes: Floats | None) -> None:
        """Planes from the duals of the assets' own rows: at these sizes, or at each one's best."""
        found = self._in_chunks(
            lambda at: self.solve(cut, assets[at], None if sizes is None else sizes[at]),
            len(assets),
            self.parameters.pricing_chunk,
        )
        if found:
            planes, touched = (np.concatenate(each) for each in zip(*found, strict=True))
            cut.add(assets, planes)
            for at, size in zip(assets.tolist(), touched, strict=True):
                cut.touched.setdefault(at, []).append(size)

    def solve(self, cut: Cut, assets: Ints, sizes: Floats | None) -> tuple[Floats, Floats]:
        """The general path. Gives each asset's plane, and the sizes at which it touches."""
        table = self.table
        program = compile_assets(replace(self.scope, assets=assets), cut.rows, cut.prices)
        _check_own_rows(program)
        columns = size_columns(program, len(table))[assets]
        has = columns != NO_COLUMN
        least = np.maximum(table.lower[assets], [1, 0, 0] + 1e-3 * self.largest[assets] * [0, 1, 0])
        program.lower[columns[has]] = (least if sizes is None else sizes)[has]
        program.upper[columns[has]] = (self.largest[assets] if sizes is None else sizes)[has]
        # One asset after another, so that the interior point's front holds only one.
        step = np.where(
            program.step < 0,
            -1,
            np.searchsorted(assets, owners(program.columns)) * len(self.scope.steps) + program.step,
        )
        request = self.search.request(
            threads=self.search.threads if len(assets) == 1 else 1,
            interior=program.matrix.nnz >= self.parameters.interior_nonzeros,
            relative_gap=1e-7,
            gap=cut.tolerance * min(len(assets) / max(self.table.undecided.sum(), 1) + 0.1, 1),
        )
        solution = self.search.solver.solve(replace(program, step=step.astype(np.int32)), request)
        self.search.limit.check()
        if solution.status == "unbounded":
            raise Unbounded
        if solution.values is None and len(assets) > 1:
            alone = [self.solve(cut, assets[[at]], None if sizes is None else sizes[[at]]) for at in range(len(assets))]
            return np.vstack([each[0] for each in alone]), np.vstack([each[1] for each in alone])
        if solution.values is None or solution.row_duals is None:
            # It cannot run at these sizes. A size of 0 can, and the plane of any size holds at all of them.
            nothing = np.zeros((1, 3))
            return (
                (np.full((1, 4), np.nan), nothing)
                if sizes is not None and not sizes.any()
                else self.solve(cut, assets, nothing)
            )
        return running_cost_planes(table, program, solution.row_duals)[1][assets], solution.values[columns] * has

    def _in_chunks(self, work: Callable[[Ints], Part], count: int, steps: int) -> list[Part]:
        """An even number of them where there is enough work to share, whatever the number of cores."""
        total = count * len(self.scope.steps)
        parts = min(count, 1 if total < steps // 20 else 2 * -(-total // (2 * steps)))
        if parts <= 1:
            return [work(np.arange(count))] if count else []
        with ThreadPoolExecutor(self.search.threads) as pool:
            return list(pool.map(work, np.array_split(np.arange(count), parts)))


def _check_own_rows(program: Program) -> None:
    """A row that two assets share, or a column that has no owner, would make their planes false."""
    column, matrix = owners(program.columns), program.matrix
    if (column < 0).any() or (owners(program.rows)[matrix.indices] != np.repeat(column, np.diff(matrix.indptr))).any():
        raise AssertionError("an asset's own rows may touch only its own columns")
