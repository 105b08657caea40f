"""What a record charges, with its fields read as REopt reads them, and what it holds that is not modelled."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from essdesign._errors import InputError, Place
from essdesign.formats.names import listed, quoted
from essdesign.formats.urdb.record import BESIDE, Record, read_record
from essdesign.formats.urdb.values import (
    KW_IN_A_HORSEPOWER,
    BadRecord,
    Tier,
    day,
    holds_figure,
    number,
    numbers,
    schedule,
    structure,
)

_READ = re.compile(
    r"(energy|demand)(ratestructure|week(day|end)schedule)|flatdemand(structure|months|unit)|demandwindow"
    r"|fixed(chargefirstmeter|monthlycharge)|lookback(percent|range|months)|(min|minmonthly|annualmin)charge"
    r"|(demand|fixedcharge|mincharge)units|(demand|coincident)rateunit"
)
# Who may take the rate, what it is called, where it came from, and free text.
_DESCRIPTIVE = re.compile(
    r"(peakkw|voltage|source|super[sc]ede|revision|phase).*|service(type|min|max)|(min|max)(demand|energy)|(demand|energy)(min|max|hist.*)"
    r"|.*(date|units?|comments?|attrs|keyvals|labels?|id|update)|name|utility|description|approved|isdefault|uri"
    r"|usenetmetering|coincident.*schedule"
)
_NOT_MODELLED = {
    "coincidentratestructure": "a coincident demand charge, on the import at the utility's own peak",
    "demandreactivepowercharge": "a charge for reactive power",
    "demandratchetpercentage": "a demand ratchet in its older form",
    "fueladjustmentsmonthly": "monthly fuel adjustments",
    "fixedchargeeaaddl": "a fixed charge for each further meter",
}
_CURES = {
    "coincidentratestructure": "A row of peak_charges over the likely hours can stand for it, per kW and month.",
    "demandratchetpercentage": "To have it billed, give the record lookbackpercent and lookbackrange.",
    "fueladjustmentsmonthly": "If its prices do not hold them already, add their mean as buy_fee_per_kwh.",
}


class Amount(NamedTuple):
    size: float
    per: str  # day, month or year

    def a_month(self, days_a_year: float) -> float:
        """A twelfth of the year's."""
        if self.per == "day":
            return self.size * days_a_year / 12
        return self.size * (1 / 12 if self.per == "year" else 1)


@dataclass(frozen=True, eq=False)
class Charge:
    """The energy, time-of-use demand or flat demand part of a rate. Prices are per kWh, or per unit of demand."""

    title: str
    periods: list[list[Tier]]
    when: NDArray[np.int64]  # the period by (weekday or weekend, month, hour)
    kw_in_unit: float = 1.0  # of demand
    daily: bool = False  # whether a price of demand is for a day, and not for a month

    def used(self) -> dict[int, list[Tier]]:
        return {period: self.periods[period] for period in np.unique(self.when).tolist() if self.periods}


@dataclass(frozen=True, eq=False)
class Rate:
    name: str
    utility: str
    in_dollars: bool
    energy: Charge
    timed_demand: Charge
    flat_demand: Charge
    ratchet: float  # on the flat demand alone
    ratchet_months: int
    ratchet_from: NDArray[np.bool_]
    fixed: Amount
    minimum: Amount  # of a month's bill
    minimum_a_year: float
    demand_window_minutes: float  # 0 where it does not say
    export_rule: str
    ends: date | None
    remarks: tuple[str, ...]  # its fields of free text
    doubts: tuple[str, ...]  # each goes after "the rate"

    @property
    def nets(self) -> bool:
        return "metering" in self.export_rule.casefold()


def read_rate(path: Path) -> Rate:
    """Raises InputError."""
    record, doubts = read_record(path), list[str]()
    try:
        energy = _timed(record, "energy", "energy")
        timed = _in_its_unit(_timed(record, "demand", "time-of-use demand"), record, "demandrate", doubts)
        flat = _in_its_unit(_flat(record), record, "flatdemand", doubts)
        share, months, among = _ratchet(record, doubts)
        fixed = _amount(record, "fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge", doubts)
        minimum, minimum_a_year = _minimums(record, doubts)
        window = number(record.get("demandwindow"), "demandwindow")
    except BadRecord as error:
        raise InputError(str(error), Place(str(path))) from None
    if not (energy.periods or timed.periods or flat.periods):
        raise InputError("this holds no energy or demand rates that can be modelled.", Place(str(path)))
    if (ends := day(record.get("enddate"))) is None and re.search("[1-9]", str(record.get("enddate", ""))):
        doubts.append(f"has an enddate, {quoted(record['enddate'])}, that is no clear date. See that it is in force.")
    nets = str(record.get("usenetmetering")).casefold() in ("true", "1")
    return Rate(
        name=str(record.get("name", path.stem)),
        utility=str(record.get("utility", "")),
        in_dollars=str(record.get("country", "USA")).upper() in ("USA", "US"),
        energy=energy,
        timed_demand=timed,
        flat_demand=flat,
        ratchet=share,
        ratchet_months=months,
        ratchet_from=among,
        fixed=fixed,
        minimum=minimum,
        minimum_a_year=minimum_a_year,
        demand_window_minutes=window,
        export_rule=str(record.get("dgrules", "Net Metering" if nets else "")),
        ends=ends,
        remarks=tuple(key for key in record if key.endswith(("attrs", "keyvals", "comments"))),
        doubts=(*doubts, *_left_out(record)),
    )


def _timed(record: Record, kind: str, title: str) -> Charge:
    name = f"{kind}ratestructure"
    periods = structure(record, name)
    if not periods or (kind == "demand" and not holds_figure(record[name])):
        return Charge(title, [], np.zeros((2, 12, 24), np.int64))
    days = [schedule(record, f"{kind}week{part}schedule", (12, 24), name, len(periods)) for part in ("day", "end")]
    return Charge(title, periods, np.stack(days))


def _flat(record: Record) -> Charge:
    periods, months = structure(record, "flatdemandstructure"), np.zeros(12, np.int64)
    if periods:
        months = schedule(record, "flatdemandmonths", (12,), "flatdemandstructure", len(periods))
    return Charge("flat demand", periods, np.broadcast_to(months[:, None], (2, 12, 24)))


def _in_its_unit(charge: Charge, record: Record, kind: str, doubts: list[str]) -> Charge:
    """The charge's own unit decides. That of its tiers' limits, or of who may take the rate, stands in for it."""
    if not holds_figure(record.get(f"{kind}structure")):
        return charge
    stated = [
        (f"{kind}unit", record.get(f"{kind}unit")),
        *((f"a tier of {kind}structure", tier.unit) for tiers in charge.periods for tier in tiers),
        ("demandunits", record.get("demandunits")),
    ]
    (name, typed), *others = [(name, str(unit)) for name, unit in stated if unit] or [("", "kW")]
    unit = _demand_unit(typed)
    if unit is None:
        raise BadRecord(f"{name} is {quoted(typed)}. It must be kW, kVA or hp, each perhaps daily.")
    if other := next((each for each in others if _demand_unit(each[1]) not in (unit, ("kw", False))), None):
        doubts.append(
            f"gives its {charge.title} in {typed} ({name}), which is used, but also names {quoted(other[1])} "
            f"({other[0]}). If the bill charges by that, make it the record's {kind}unit."
        )
    measure, daily = unit
    readings = {
        "A kVA is taken as a kW, so at a power factor of 0.9 the real charge is 11% higher.": measure == "kva",
        f"A horsepower is taken as {KW_IN_A_HORSEPOWER} kW of import.": measure == "hp",
        "A month pays that for each of its days, on the month's peak: too much if each day has its own peak.": daily,
    }
    if taken := [reading for reading, holds in readings.items() if holds]:
        doubts.append(f"charges {charge.title} in {typed} ({name}). {' '.join(taken)}")
    return replace(charge, kw_in_unit=KW_IN_A_HORSEPOWER if measure == "hp" else 1.0, daily=daily)


def _demand_unit(typed: str) -> tuple[str, bool] | None:
    """What is measured, and whether it is charged by the day."""
    unit = re.fullmatch(
        r"(?:\$ ?/ ?)?(kw|kva|hp)(?:[ /_-]*(?:per )?(?:(daily|day)|month|monthly))?", typed.strip().casefold()
    )
    return (unit[1], bool(unit[2])) if unit else None


def _ratchet(record: Record, doubts: list[str]) -> tuple[float, int, NDArray[np.bool_]]:
    share, months = (number(record.get(name), name) for name in ("lookbackpercent", "lookbackrange"))
    among = numbers(record, "lookbackmonths", (12,)) != 0 if "lookbackmonths" in record else np.zeros(12, bool)
    if not 0 <= share <= 100 or months < 0 or months % 1:
        raise BadRecord("lookbackpercent must be a share from 0 to 1, and lookbackrange a whole number of months.")
    if share > 1:
        doubts.append(f"has a lookbackpercent of {share:g}, where a fraction is usual. It is read as {share:g}%.")
        share /= 100
    if share and not (months or among.any()):
        doubts.append("has a ratchet (lookbackpercent) with no months to look back to, so it is not modelled.")
        share = 0.0
    elif share and not holds_figure(record.get("flatdemandstructure")):
        doubts.append("has a ratchet (lookbackpercent) but no flat demand charge to put it on, so it is not modelled.")
    elif share and months and among.any() and not among.all():
        doubts.append(
            f"has both a lookbackrange and lookbackmonths, where the database allows one. Only the range of {months:g} "
            "months applies, as in REopt. If the bill looks back to the named months alone, make lookbackrange 0."
        )
    return share, int(months) or 11, among if among.any() and not months else np.ones(12, bool)


def _amount(record: Record, name: str, units: str, older: str, doubts: list[str]) -> Amount:
    """The fixed charge or the minimum. ``older`` is the field that it once had, for a month."""
    amount, before = (number(record.get(each), each) for each in (name, older))
    if not amount:
        return Amount(before, "month")
    typed = str(record.get(units, "$/month"))
    per = re.sub(r"^(\$|usd)? ?(/|per) ?", "", typed.strip().casefold())
    if per not in ("day", "month", "year"):
        raise BadRecord(f"{units} is {quoted(typed)}. It must be $/day, $/month or $/year.")
    found = Amount(amount, per)
    if before and abs(before - found.a_month(365)) > 0.02 * abs(found.a_month(365)):
        what = "minimums" if name == "mincharge" else "fixed charges"
        doubts.append(f"has two {what}. Its {name} is used, and not its {older} of {before:g}.")
    return found


def _minimums(record: Record, doubts: list[str]) -> tuple[Amount, float]:
    """That of each month's bill, and that of the year's."""
    own = list[str]()
    found = _amount(record, "mincharge", "minchargeunits", "minmonthlycharge", own)
    yearly = number(record.get("annualmincharge"), "annualmincharge")
    if found.per == "year":
        return Amount(number(record.get("minmonthlycharge"), "minmonthlycharge"), "month"), max(found.size, yearly)
    doubts += own
    return found, yearly


def _left_out(record: Record) -> Iterator[str]:
    for key, value in record.items():
        if _READ.fullmatch(key):
            continue
        if key == BESIDE:
            yield f"is in a REopt input that also gives {listed(value, 6)}. Only the record is read."
        elif key.endswith(("unit", "units")) and str(value).casefold() not in ("kw", "kwh", "$/kwh", "$/kw"):
            yield f"has the unit {quoted(value)} under {quoted(key)}, a field that is not known, so it is not read."
        elif not holds_figure(value):
            continue
        elif key in _NOT_MODELLED:
            amount = "" if isinstance(value, list | dict) or "[" in str(value) else f": {value}"
            if key == "coincidentratestructure":
                amount += f", in {record.get('coincidentrateunit', record.get('demandunits', 'kW'))}"
            yield f"has {_NOT_MODELLED[key]} ({key}{amount}), which is not modelled. {_CURES.get(key, '')}".rstrip()
        elif not _DESCRIPTIVE.fullmatch(key):
            yield f"has figures under {quoted(key)}, which is not a field that is known, so they are not modelled."
    lacking = {"delivery": "the energy itself", "energy": "delivery"}
    if (kind := str(record.get("servicetype", "")).casefold().removesuffix(" only")) in lacking:
        yield f"is for {kind} only (servicetype), so the bill lacks {lacking[kind]}. Add that as buy_fee_per_kwh."
