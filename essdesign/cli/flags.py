"""The flags that several commands share. One that is left out is None, so that the case's own setting holds."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(name: str, metavar: str, purpose: str, **rules: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=purpose, **rules)


def switch(name: str, purpose: str, **rules: Any) -> Any:
    return typer.Option(name, help=purpose, **rules)


def argument(metavar: str, purpose: str) -> Any:
    return typer.Argument(metavar=metavar, help=purpose, show_default=False)


def _in_units(text: str, units: dict[str, int], wanted: str) -> float:
    typed = text.strip().lower()
    unit = next((unit for unit in units if typed.endswith(unit)), "")
    try:
        return float(typed.removesuffix(unit)) * units.get(unit, 1)
    except ValueError:
        raise typer.BadParameter(f"write {wanted}, not {text!r}.") from None


def _percent(text: str) -> float:
    return _in_units(text, {"%": 1}, "a percentage, such as 0.5 or 0.5%")


def _seconds(text: str) -> float:
    return _in_units(text, {"s": 1, "m": 60, "min": 60, "h": 3600}, "seconds, or a time such as 90s, 5min or 2h")


CasePath = Annotated[Path, argument("CASE", "A .yaml or .xlsx case.")]
Out = Annotated[Path | None, option("--out", "DIR", "Write the results to this folder.")]
Force = Annotated[bool, switch("--force", "If you have changed a file in --out, keep it under another name and go on.")]
Json = Annotated[bool, switch("--json", "Print only JSON on standard output.")]
Quiet = Annotated[bool, switch("--quiet", "Print nothing but errors.")]
Method = Annotated[str | None, option("--method", "NAME", "auto (default), milp, decompose, anneal or three-stage.")]
Solver = Annotated[str | None, option("--solver", "NAME", "auto (default), highs or gurobi.")]
Gap = Annotated[
    float | None, option("--gap", "PERCENT", "Stop when proven this close to the best (default 0.1).", parser=_percent)
]
TimeLimit = Annotated[
    float | None,
    option("--time-limit", "SECONDS", "Stop then, with the best plan so far. Also 5min or 2h.", parser=_seconds),
]
Threads = Annotated[int | None, option("--threads", "N", "Cores to use (default all).")]
SharedThreads = Annotated[
    int | None, option("--threads", "N", "Cores for all cases (default all); on a cluster, each.", min=1, max=1024)
]
Seed = Annotated[int | None, option("--seed", "N", "Seed for random choices (default 0).")]
Set = Annotated[
    list[str] | None, option("--set", "KEY=VALUE", "Change a field, such as lines.*.capacity_mw=x1.2. Repeatable.")
]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Spread the work over a dask.distributed cluster.")]
Operate = Annotated[
    bool | None,
    switch(
        "--operate/--no-operate",
        "Also run the plan with no foresight (default: for up to ten nodes over four unbroken weeks or more).",
        show_default=False,
    ),
]
OperateEach = Annotated[
    bool, switch("--operate/--no-operate", "Also run each plan with no foresight (default: no).", show_default=False)
]
