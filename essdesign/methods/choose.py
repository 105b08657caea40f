"""Picks the method."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from essdesign._errors import InputError
from essdesign.case.options import Options
from essdesign.methods.decompose.method import decompose
from essdesign.methods.heuristics.anneal import anneal
from essdesign.methods.heuristics.three_stage import three_stage
from essdesign.methods.milp import milp
from essdesign.methods.parameters import Parameters
from essdesign.methods.search import Search
from essdesign.model.size import ModelSize
from essdesign.solvers.protocol import OutOfTime

Method = Callable[[Search], None]


def choose_method(size: ModelSize, options: Options, parameters: Parameters) -> tuple[str, Method]:
    name = options.method
    if name == "auto":
        name = "milp" if size.nonzeros <= parameters.milp_nonzeros and options.scheduler is None else "decompose"
    if name == "milp":
        return name, _milp_from_annealing if options.warm_start == "anneal" else milp
    return name, {"anneal": anneal, "three-stage": three_stage, "decompose": decompose}[name]


def refuse_heuristics(options: Options) -> None:
    """For a project's life."""
    if options.method in ("anneal", "three-stage") or (options.method == "milp" and options.warm_start == "anneal"):
        what = "warm_start: anneal" if options.method == "milp" else f"the method {options.method}"
        raise InputError(
            f"{what} is one of the paper's heuristics, which know only one year. This case has a project's life "
            "(trends, fade, inflation, tax or later builds). Use --method milp or --method decompose."
        )


def _milp_from_annealing(search: Search) -> None:
    notes = list(search.incumbent.notes)  # the annealing's notes say nothing of the MILP's plan
    with suppress(OutOfTime):
        anneal(replace(search, limit=search.limit.share(0.5)))
    if search.incumbent.trusted:
        search.incumbent.notes[:] = notes
    milp(search)
