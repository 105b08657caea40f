"""A sum or a price as a person typed it: 300,000, $1200, 1.2M, 10 ct/kWh or $10/kW-month."""

import re
from fractions import Fraction

from essdesign.formats.numbers import Cell, TwoWays, read_number
from essdesign.formats.schema import Field
from essdesign.formats.typed_units import Measure, Misfit, Unit, period_of, ratio, read_unit, times

# Each sign, and the codes of the currencies that are written with it.
_SIGNS = {
    "$": "USD AUD CAD NZD SGD HKD MXN CLP COP ARS TWD",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY CNY RMB",
    "₺": "TRY TL",
    "₹": "INR",
    "₩": "KRW",
    "R$": "BRL",
    "zł": "PLN",
    "kr": "DKK NOK SEK ISK",
    "Fr": "CHF",
    "Kč": "CZK",
    "Ft": "HUF",
    "lei": "RON",
}
_CODES = {code: sign for sign, codes in _SIGNS.items() for code in codes.split()}
_CURRENCY = "|".join(
    [r"(?:US|AU?|CA?|NZ)\$", *map(re.escape, _SIGNS), *_CODES, "ZAR", "AED", "SAR", "[Ee]uros?", "dollars?"]
)
_POWERS = {"k": 3, "thousand": 3, "m": 6, "mn": 6, "mio": 6, "million": 6, "bn": 9, "billion": 9}
_CENTS = {
    "": "c ct cts cent cents ¢ ￠",
    "£": "p pence",
    "€": "c€ ct€ €c €ct ceur eurct eurocent eurocents",
    "$": "us¢ usc",
    "kr": "øre öre",
    "Fr": "rp rappen",
}
_CENT_OF = {word: sign for sign, words in _CENTS.items() for word in words.split()}
NUMBER = r"[-+−]?[\d.,][\d.,\s'’_]*?(?:[eE][-+]?\d{1,3})?"
_MONEY = re.compile(
    rf"(?P<minus>[-−])?(?:(?P<before>{_CURRENCY})\s?)?(?P<number>{NUMBER})\s*"
    rf"(?:(?P<cents>(?i:{'|'.join(_CENT_OF)}))\.?|(?P<power>(?i:{'|'.join(_POWERS)}))?\.?\s?(?P<after>(?i:{_CURRENCY}))?\.?)"
    r"(?P<per>\s*/.*|\s(?:per|pro|an?|each)\s.*|\s(?:p\.?\s?a\.?|[a-z]+ly))?"
)
_POINT_CURRENCIES = ("$", "£", "¥", "₹", "USD", "GBP")  # those who write these never use a decimal comma


class Money(float):
    """An amount that was typed with its currency, or with a period that its field leaves open."""

    currency = ""
    period = ""  # month or year


def read_money(text: str, field: Field) -> float:
    """In the field's unit. Text that is no amount is a ValueError, and an amount of something else a Misfit."""
    match = _MONEY.fullmatch(text.strip()) if len(text) < 100 else None
    if match is None or (match["before"] and (match["after"] or match["cents"])):
        raise ValueError
    currency = match["before"] or match["after"] or _CENT_OF.get((match["cents"] or "").casefold(), "")
    size = Fraction(1, 100) if match["cents"] else Fraction(10 ** _POWERS.get((match["power"] or "").casefold(), 0))
    per = read_unit(match["per"] or "").per
    if match["per"] and not per:
        raise ValueError
    factor, period = _to_field(Unit(Measure("money", size), per), field)
    digits = match["number"].strip()
    if isinstance(text, Cell):
        number = read_number(Cell.marked(digits, text.mark))[0]
    else:
        # The price of energy, or of anything by the kW, may well have three decimals.
        each = (per or read_unit(field.unit).per or [Measure("")])[0]
        is_small = each.kind == "mass" or (each.kind in ("power", "energy") and each.size <= 1000)
        is_large = size == 1 and not is_small and field.kind != "price" and "wear" not in field.name
        number = _amount(digits, is_small and each.kind == "energy", is_large, "" if match["cents"] else currency)
    amount = Money(times(-number if match["minus"] else number, factor))
    amount.currency, amount.period = currency, period
    return amount if currency or period else float(amount)


def _to_field(typed: Unit, field: Field) -> tuple[Fraction, str]:
    """The factor, and the period of a price per kW whose field names none."""
    wanted, period = read_unit(field.unit), ""
    kinds = [[each.kind for each in unit.per] for unit in (typed, wanted)]
    if kinds == [["power", "time"], ["power"]]:
        if not (period := period_of(typed.per[1]) or ""):
            raise Misfit("A price per kW can be for a month or for a year, but for no other time.")
        typed = Unit(typed.of, typed.per[:1])
    elif "peak" in field.name and typed.per[1:] not in ((), wanted.per[1:]):
        raise Misfit("It is charged on each month's peak. A charge on the year's is a row of peak_charges.")
    elif not typed.per and typed.of and typed.of.size < 1 and "/MW" in field.unit:
        raise Misfit("Say what the cents are for, as in 10 ct/kWh.")
    return ratio(typed, wanted), period


def typed_like(amount: float, number: float) -> float:
    """The number, with the currency and the period that the amount was typed with."""
    if not isinstance(amount, Money):
        return number
    found = Money(number)
    found.currency, found.period = amount.currency, amount.period
    return found


def _amount(digits: str, per_kwh: bool, is_large: bool, currency: str) -> float:
    """Settles 1,500 and 1.500 where no table shows the decimal mark."""
    uses_points = currency.endswith(_POINT_CURRENCIES) and currency != "R$"
    if re.fullmatch(r"[-+−]?[1-9]\d{0,2},\d{3}", digits):
        # Below a thousand, a price per kWh has three decimals often enough.
        is_round = digits.endswith(",000") and not per_kwh
        if uses_points or is_round or (is_large and len(digits.lstrip("-+−")) > 5):
            return read_number(Cell.marked(digits, "."))[0]
    elif is_large and re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", digits):
        # No program prints a last 0 here, and half of Europe writes its thousands so.
        raise TwoWays(f"{digits.replace('.', '')} or {float(digits):g}")
    return read_number(digits)[0]


def same_currency(one: str, other: str) -> bool:
    """Whether two signs, codes or names may be one currency. One that is not known here may be any."""

    def codes(name: str) -> set[str]:
        name = "€" if name.casefold() in ("euro", "euros") else re.sub(r"(?i)^((US|AU?|CA?|NZ)\$|dollars?)", "$", name)
        return set(_SIGNS.get(name, "").split()) or ({name.upper()} & _CODES.keys())

    return not codes(one) or not codes(other) or not codes(one).isdisjoint(codes(other))
