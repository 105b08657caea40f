"""Picks the method."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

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


def _milp_from_annealing(search: Search) -> None:
    notes = list(search.incumbent.notes)  # the annealing's notes say nothing of the MILP's plan
    with suppress(OutOfTime):
        anneal(replace(search, limit=search.limit.share(0.5)))
    if search.incumbent.trusted:
        search.incumbent.notes[:] = notes
    milp(search)
