"""What the answer says of a cap on carbon: the tonnes against it, and what it costs."""

from essdesign.report.run.life_words import in_years, listed
from essdesign.report.run.subject import Row, Subject
from essdesign.report.views.table import figure
from essdesign.result.operation import SIZING_METHODS

_AT_THE_CAP = 1 - 1e-6
_FREE = ", so it costs nothing"
_TO_FIND_OUT = "To find that out, run the case with a cap a little above 0."


def tonnes(amount: float) -> str:
    return figure(amount, unit="tonnes")


def binds(row: Row) -> bool:
    """Of a record, a future's row or a year's."""
    return bool(row["co2_shadow_price"])


def dearest_year(run: Subject) -> Row:
    """One whose price is not known may be it."""
    rows: list[Row] = run.record["years"]
    return max(rows, key=lambda row: (row["co2_shadow_price"] is None, round(row["co2_shadow_price"] or 0.0, 6)))


def verdict(run: Subject, row: Row, most: float) -> str:
    """What the cap does, as in "it does not bind"."""
    if row["co2_shadow_price"] is None:
        return "allows nothing, at a price that is not known"
    if binds(row):
        return "binds"
    reached = row["co2_tonnes"] >= _AT_THE_CAP * most or not most
    return ("is reached, but one more tonne would save nothing" if reached else "does not bind") + _held(run)


def _held(run: Subject) -> str:
    return " with these sizes held" * (run.outcome.method not in SIZING_METHODS)


def is_capped(run: Subject) -> bool:
    return run.case.max_co2_tonnes is not None


def no_baseline(run: Subject) -> str:
    """Why there is no saving. It holds whether the cap alone is what stops the baseline, or the demand too."""
    if not is_capped(run):
        return f"{run.without} the case is infeasible."
    caps = {row["max_co2_tonnes"] for row in run.record["years"]}
    cap = f"the cap of {tonnes(caps.pop())} of CO2 a year" if len(caps) == 1 else "every year's cap on CO2"
    return f"{run.without} the case cannot be run within {cap}, so there is no saving to give."


def cap(run: Subject) -> list[str]:
    if not is_capped(run):
        return []
    words = _over_the_years(run) if run.case.life else _in_a_year(run)
    if any(map(binds, years := run.record["years"])) and all(row["co2_shadow_price"] is not None for row in years):
        words += " That is the cap's shadow price, which holds for a small change and is not in the costs."
    if run.compares:
        words += f" The cap holds {run.without.lower()} too."
    return [words]


def _price(run: Subject, row: Row) -> str:
    return figure(row["co2_shadow_price"], "cents", run.case.currency)


def _in_a_year(run: Subject) -> str:
    record, most = run.record, run.record["years"][0]["max_co2_tonnes"]
    futures = record["futures"] if len(record["futures"]) > 1 else []
    highest = max(row["co2_tonnes"] for row in futures or [record])
    emits = f"The plan emits {'up to ' * bool(futures)}{tonnes(highest)} of CO2 a year"
    if record["co2_shadow_price"] is None:
        return f"{emits}, which is all that the cap allows. What one more tonne would save is not known. {_TO_FIND_OUT}"
    if not binds(record):
        if highest >= _AT_THE_CAP * most or not most:
            return f"{emits}, which is all that the cap allows. One more tonne would save nothing{_held(run)}."
        return f"{emits}, against a cap of {tonnes(most)}. The cap does not bind{_held(run) or _FREE}."
    saves = f"Each further tonne allowed would save {_price(run, record)}{_held(run)}"
    if not futures:
        return f"{emits}, which is all that the cap allows. {saves}."
    names = [f"'{row['future']}'" for row in futures if binds(row)]
    where = "every future" if len(names) == len(futures) else listed(names) + " only"
    return f"{emits}. The cap of {tonnes(most)} binds in {where}. {saves}, on average."


def _over_the_years(run: Subject) -> str:
    rows = run.record["years"]
    first, last = (tonnes(row["max_co2_tonnes"]) for row in (rows[0], rows[-1]))
    size = (
        f"is {first} a year" if first == last else f"goes from {first} in year 1 to {last} in year {rows[-1]['year']}"
    )
    if any(row["co2_shadow_price"] is None for row in rows):
        return f"The cap on CO2 {size}. Where it is 0, what one more tonne would save is not known. {_TO_FIND_OUT}"
    if not (bound := list(filter(binds, rows))):
        if _held(run) or any(row["co2_tonnes"] >= _AT_THE_CAP * row["max_co2_tonnes"] for row in rows):
            return f"The cap on CO2 {size}. In no year would one more tonne save anything{_held(run)}."
        return f"The cap on CO2 {size}. It does not bind in any year{_FREE}."
    years = tuple(year for row in bound for year in range(row["year"], row["last_year"] + 1))
    when = "every year" if len(bound) == len(rows) else in_years(years)
    dearest = dearest_year(run)
    saves = f"{'up to ' * (len(bound) > 1)}{_price(run, dearest)}, in year {dearest['year']}"
    return f"The cap on CO2 {size}, and binds in {when}. Each further tonne allowed would save {saves}{_held(run)}."
