"""How large a case's programs are, without building them."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np

from essdesign.case.subset import with_periods
from essdesign.case.types import Case, Period
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_builds, compile_program
from essdesign.model.life import LifeCandidates, candidates_of
from essdesign.model.market import selling_may_pay_more
from essdesign.model.program import Program
from essdesign.model.scope import Scope


@dataclass(frozen=True)
class ModelSize:
    """Without the binaries against charging while discharging, or the limits after outages: both come as needed."""

    columns: int
    rows: int
    binaries: int
    nonzeros: int


def model_size(
    case: Case,
    candidates: Candidates | None = None,
    scope: Callable[[Candidates], Scope] = Scope.whole,
    *,
    counted: int = 20_000,
) -> ModelSize:
    """Exact up to ``counted`` steps × things in a step. Past that, a few steps and twice as many show the trend."""
    candidates, steps = candidates or candidates_of(case), len(case.timeline)
    if isinstance(candidates, LifeCandidates):
        return _over_the_years(candidates, scope, counted)
    a_step = len(case.nodes.ids) + len(case.generators.ids) + len(case.lines.ids) + int(candidates.may.sum())
    few = max(counted // (4 * a_step), 1)
    if steps <= 4 * few:
        total = _count(scope(candidates))
    else:
        starts = (with_periods(case, [Period(0, count, 1.0)]) for count in (few, 2 * few))
        one, two = (_count(scope(candidates.on(start))) for start in starts)
        total = one + (two - one) * (steps - few) // few
    return ModelSize(*map(int, total + selling_may_pay_more(case).sum() * np.array([1, 2, 1, 4])))


def _over_the_years(table: LifeCandidates, scope: Callable[[Candidates], Scope], counted: int) -> ModelSize:
    """About: the years from one build to the next are taken to be of one size."""
    total, stages = _counts(compile_builds(scope(table))), [year.stage for year in table.years]
    for stage, own in dict(zip(stages, table.tables, strict=True)).items():
        columns, rows, binaries, nonzeros = astuple(model_size(own.case, own, scope, counted=counted))
        whole = scope(own)
        sized = np.array([3, 2, 2])[own.kind[whole.assets[own.is_asset[whole.assets]]]]
        shared = sized.sum(), 0, len(sized) * (not whole.relaxed), 0
        total += stages.count(stage) * (np.array([columns, rows, binaries, nonzeros]) - shared)
    return ModelSize(*map(int, total))


def _count(scope: Scope) -> np.ndarray:
    return _counts(compile_program(scope))


def _counts(program: Program) -> np.ndarray:
    return np.array([len(program.cost), len(program.row_lower), program.integer.sum(), program.matrix.nnz])
