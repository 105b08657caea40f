"""The memory that a run will take at its peak, and the refusal of one that would not fit.

The figures are fitted to the runs in docs/benchmarks.md, and ``python -m benchmarks.memory`` checks them.
"""

import numpy as np

from essdesign._errors import InputError
from essdesign._machine import usable_memory
from essdesign.case.knowledge import knowledge_of
from essdesign.case.origins import ALWAYS
from essdesign.case.plan import Plan
from essdesign.case.types import Case
from essdesign.methods.decompose.restricted_master import suits_shift_factors
from essdesign.methods.decompose.typical_years import typical_years
from essdesign.methods.parameters import DEFAULTS
from essdesign.model.candidates import Candidates
from essdesign.model.life import LifeCandidates
from essdesign.model.limits import Limits
from essdesign.model.scope import Scope
from essdesign.model.size import ModelSize, model_size

BASE_BYTES = 300_000_000  # Python, its libraries and the reports
MILP_BYTES_A_NONZERO = 750  # twice what its relaxation takes, to leave room for a search tree
ROUND_BYTES_A_NONZERO = 400
YEARS_KEPT = 0.1  # of that, for the cuts and schedules of years that are solved one by one
ACTIVE = 30  # about how many candidates have a place in a round's program, beside those in concert


def memory_needed(table: Candidates, size: ModelSize, method: str) -> int:
    """In bytes. Only ``milp`` holds the whole model; the others hold one round's program at a time."""
    if method == "milp":
        return BASE_BYTES + MILP_BYTES_A_NONZERO * size.nonzeros
    share = 1.0
    if isinstance(table, LifeCandidates) and (typical := typical_years(table, size.nonzeros, DEFAULTS)):
        share = len(typical) / len(table.years) + YEARS_KEPT
    return BASE_BYTES + round(share * ROUND_BYTES_A_NONZERO * _round_nonzeros(table))


def round_fits(table: Candidates) -> bool:
    return program_fits(_round_nonzeros(table))


def program_fits(nonzeros: int) -> bool:
    return BASE_BYTES + ROUND_BYTES_A_NONZERO * nonzeros <= _room()


def _round_nonzeros(table: Candidates) -> int:
    shift_factors = suits_shift_factors(table, DEFAULTS)

    def a_round(part: Candidates) -> Scope:
        others = part.undecided & ~part.in_concert
        active = part.must | part.in_concert | (others & (np.cumsum(others) <= ACTIVE)[part.asset_of])
        return Scope(part, np.flatnonzero(active), relaxed=True, shift_factors=shift_factors)

    return model_size(table.case, table, a_round).nonzeros


def require_room(table: Candidates, size: ModelSize, method: str) -> None:
    if isinstance(table, LifeCandidates) and table.settled:  # the years are then solved one at a time
        table = table.tables[-1]
        size = model_size(table.case, table)
    whole = memory_needed(table, size, "milp")
    if whole > _room():  # no method needs more, and a round takes a moment to count
        in_rounds = memory_needed(table, size, "decompose")
        advice = "Use --method decompose, or fewer" if in_rounds <= _room() else "Use fewer"
        require_memory(whole if method == "milp" else in_rounds, advice)


def require_room_to_operate(case: Case, plan: Plan) -> None:
    """The controller holds one future's whole model, with every limit after an outage, and its covariances."""
    limits = Limits(case, shift_factors=False)
    nonzeros = model_size(case, Candidates.of(case, plan)).nonzeros
    nonzeros += 4 * len(limits.lost) * len(limits.lines) * len(case.timeline)
    series = sum(int((reach != ALWAYS).any(axis=0).sum()) for reach in knowledge_of(case).reach.values())
    covariances = 5 * 8 * series * min(round(72 / case.timeline.step_hours), len(case.timeline)) ** 2
    require_memory(BASE_BYTES + ROUND_BYTES_A_NONZERO * nonzeros // len(case.timeline.probabilities) + covariances)


def require_memory(needed: int, advice: str = "Use fewer") -> None:
    if needed > (room := _room()):
        raise InputError(
            f"This model would need about {needed / 1e9:,.1f} GB of memory, and this machine has room for "
            f"{room / 1e9:,.1f} GB. {advice} steps (periods, or a longer step_minutes), futures, years or sites."
        )


def _room() -> float:
    return 0.8 * usable_memory()
