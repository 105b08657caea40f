"""What headers and labels say, in the languages of Europe's power markets."""

import re
import unicodedata
from functools import lru_cache

from essdesign.formats.names import word_set

START = word_set(
    "start starting begin beginning from von ab beginn anfang debut inicio desde inizio od baslangic van fra hb"
)
END = word_set("end ending ended to until till bis ende fin hasta fim fine do koniec bitis tot til he")
DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
WEEKDAYS = word_set(
    "mon tue tues wed thu thur thurs fri sat sun "
    "mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag "
    "lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes sabado domingo"
).union(map(str.lower, DAYS))
SUMS = word_set("total totals totale totaal totalt subtotal sum summe suma somme somma gesamt toplam razem")
_TOTALS = SUMS | word_set(
    "average avg mean mittelwert durchschnitt moyenne media promedio ortalama min max minimum maximum count"
)
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari ocak styczen",
    "february februar fevrier febrero febbraio fevereiro februari subat luty",
    "march marz maerz mrz mars marzo marco maart mrt mart marzec",
    "april avril abril aprile nisan kwiecien",
    "may mai mayo maggio maio mei maj mayis",
    "june juni juin junio giugno junho haziran czerwiec",
    "july juli juillet julio luglio julho temmuz lipiec",
    "august aout agosto augustus agustos sierpien",
    "september septembre septiembre settembre setembro eylul wrzesien",
    "october oktober octobre octubre ottobre outubro ekim pazdziernik",
    "november novembre noviembre novembro kasim listopad",
    "december dezember decembre diciembre dicembre dezembro aralik grudzien",
)
MONTHS = [names.split()[0].title() for names in _MONTHS]
# A column of plain numbers is a part of the time only if its whole header says so: "Day-ahead price" is no day.
_PARTS = {
    "doy": word_set("doy dayofyear yday"),
    "minute": word_set("minute minutes min minuto minuten dakika mi mn"),
    "hour": word_set(
        "hour hours hr he hb h hh stunde heure heures hora ora ore uur timme godzina godz saat hodina tunti"
    ),
    "period": word_set(
        "period periods periode periodo sp interval intervall intervalo quarter qh mtu isp ptu slot okres halfhour"
    ),
    "stamp": word_set(
        "timestamp stamp datetime date datum data fecha tarih dato doba dt ts unix epoch serial zeitstempel yyyymmdd"
    ),
    "time": word_set("time hhmm zeit zeitpunkt uhrzeit tid tijd czas temps tiempo zaman aika t"),
    "day": word_set("day dy dd tag jour dia giorno gun dzien dag"),
    "month": word_set("month mo mm monat mois mes mese ay miesiac maand"),
    "year": word_set("year yr yyyy jahr annee ano anno yil rok jaar"),
}
_FILLERS = word_set(
    "delivery settlement trading trade market mkt opr oper operating local of the in number no nr id index s ms sec "
    "seconds excel utc gmt cet cest est edt cst pst mst ept cpt ppt lst half handlowa de del"
).union(START, END)
_KNOWN = _FILLERS.union(*_PARTS.values())


def fold(text: str) -> str:
    """Lower case with no accents, so that a name matches however it was typed."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text.replace("ı", "i").replace("ł", "l"))
        text = "".join(char for char in text if not unicodedata.combining(char))
    return " ".join(text.casefold().split())


@lru_cache(maxsize=1024)
def tokens(header: str) -> tuple[str, ...]:
    """Its words, also where they are run together as in HourUTC or INTERVALSTARTTIME_GMT."""
    spaced = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header[:200]))
    joined = r"(interval|period|hour|settlement|delivery|start|end)(?=start|end|begin|time|date|period|hour)"
    return tuple(re.findall(r"[^\W\d_]+", re.sub(joined, r"\1 ", spaced)))


def part_of_time(header: str) -> str | None:
    """Which part of a time a column of numbers holds, by its header: year, month, day, hour, period and so on."""
    bare = re.sub(r"[(\[].*", "", header)
    if re.search(r"[(\[][^)\]]*(?:[kMG]W|[€$£]|EUR)", header):
        return None
    found = set(tokens(bare))
    if found - _KNOWN:
        return None
    if found >= {"day", "year"} and "hour" not in found:
        return "doy"
    if "half" in found or found >= {"quarter", "hour"}:
        return "period"
    return next((part for part, names in _PARTS.items() if found & names), None)


def edge_of(header: str) -> str | None:
    """Whether the header says that its stamps start or end their interval."""
    found = set(tokens(header))
    return "start" if found & START else "end" if found & END else None


def mentions_time(header: str) -> bool:
    return not (_PARTS["stamp"] | _PARTS["time"]).isdisjoint(tokens(header))


def is_about_the_report(text: str) -> bool:
    """When a file or forecast was made, as against when its energy was delivered."""
    made = r"publi|creat|updat|issue|modif|generated|revis|download|upload|exported|erstell"
    made += r"|evaluated|(?<![a-z])run(?![a-z-]| of )"
    return bool(re.search(made, text, re.I))


def is_total(cell: str) -> bool:
    return len(cell) < 60 and not _TOTALS.isdisjoint(tokens(cell))


def is_identifier(header: str) -> bool:
    """A column that numbers or labels the rows rather than measuring something."""
    name = fold(header)
    numbering = r"#|no\.?|nr\.?|index|idx|row|step|unnamed: ?0|(?:.*[ _])?(?:geo|pt|dataset|node)?id"
    numbers = r"(?:meter|account|serial|meter serial)[ _]?(?:number|no\.?|nr\.?)|zahlernummer|m\d_code\d"
    return bool(re.fullmatch(f"{numbering}|{numbers}", name)) or is_meter_id(header)


def is_meter_id(header: str) -> bool:
    """A column that names the connection, which stays the same when its meter is changed."""
    return bool(re.fullmatch(r"nmi|usagepoint|ean(?:[ -]code)?|esi ?id|mpan|mprn|cups|identifiant prm", fold(header)))


@lru_cache(maxsize=4096)  # each series of a wide file asks it of every header
def is_status(header: str) -> bool:
    """A column that says how good each reading is."""
    return bool(re.search(r"statu[st]|qualit|estimat|validat|^notes?$|\bflag", fold(header)))


def is_money(header: str) -> bool:
    words = r"price|preis|prix|pre[cç]i?o|prezz|pri[jc]?s|fiyat|cena|cost|tarif(?!f? ?\d)"
    return bool(re.search(words + r"|(?<![a-z]{2})eur|usd|gbp|[€$£]", header, re.I))


@lru_cache(maxsize=256)
def month_number(name: str) -> int | None:
    """Of a month's name, or of three or more letters that begin only one month's."""
    name = fold(name)
    found = [at for at, names in enumerate(_MONTHS, 1) if any(full.startswith(name) for full in names.split())]
    return found[0] if len(name) >= 3 and len(found) == 1 else None
