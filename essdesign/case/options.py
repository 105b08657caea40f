"""How a case is to be solved: its ``solve`` section, and the flags that override it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    solver: str = "auto"
    gap_percent: float = 0.1
    time_limit_s: float | None = None
    seed: int = 0
    regret: bool = False  # with futures: also solve each future alone, and their average
    warm_start: str = "construct"  # the MILP's first plan: "construct" (Algorithm 1) or "anneal"
    construct_patience: int = 5  # the paper's κ1: closings in a row that may fail to help
    anneal_cooling: float = 0.95  # what is left of the temperature after each move
    anneal_patience: int = 150  # moves in a row that may fail to help
    merge_iterations: int = 150  # the paper's κ2
    three_stage_days: int = 5  # a site is kept when more than this many days, of 28, build it

    # These describe the machine, so they are flags only and no case file holds them.
    threads: int | None = None
    scheduler: str | None = None
    operate: bool | None = None  # also run the plan with no foresight. None leaves it to the command
