"""What the name of a meter's register says: which way its energy flows, and whether it counts only a part of that."""

import re
from dataclasses import dataclass
from functools import lru_cache

from essdesign.formats.series.units import other_unit_in
from essdesign.formats.words import fold, is_money

IMPORT, EXPORT, NET = FLOWS = ("import", "export", "net")
OTHER = "other"  # no real electric energy: reactive energy, gas, a cost

# Delivered and received are said from the utility's side.
_AT_THE_METER = {
    IMPORT: r"\bimport(?!an)\w*|\bdelivered|\bafname|\bofftake|\bprelev\w+|\bsoutir\w+|\w*bezug|\blevering"
    r"|\bbought|\bpurchased|\bfrom (?:the )?grid|\bby (?:the )?utility|\ba\+|\b1\.29\.\d",
    EXPORT: r"\bexport\w*|\breceived|\binjec\w+|\w*einspeis\w+|\bfeed[ -]?in\b|\bsurplus(?: ?generation)?|\bterug\w+"
    r"|\bsold\b|\breturned|\bto (?:the )?grid|\bdelivered by (?:the )?customer|\ba-(?!\w)|\b2\.29\.\d",
}
# Said of the other side, these turn delivered and received round.
_FROM_OR_TO = {IMPORT: r"\bfrom (?:the )?(?:grid|utility|network)", EXPORT: r"\bto (?:the )?(?:grid|utility|network)"}
# These may as well be said of what goes on behind the meter.
_LOOSELY = {
    IMPORT: r"\bcons[ou]m\w*|\w*usage|\w*verbr[au]\w+|\bforbru\w+|\bcontrolled ?load",
    EXPORT: r"\bgenerat\w+|\bprodu[ck][ts]\w+|\bsolar|\w*erzeugung",
}
_NOT_ENERGY = r"\br[e]?a[ck]ti[ve]|\bblind|\binducti|\bcapaciti|\bgas\b|\bwater\b|\bduration"
_PART = (
    r"\b(?:dag|nacht|day|night|jour|nuit|(?:on|off|mid)?[ -]?peak|shoulder|dal|piek|normaal|[hn]t|h[pc]"
    r"|(?:t|tarie?f+|rate) ?\d|general(?= ?usage)|controlled ?load ?\d?)(?:\b|(?=usage))"
)


@dataclass(frozen=True)
class Register:
    name: str
    flow: str | None  # None where the name does not say
    at_the_meter: bool = False
    is_part: bool = False  # as a day register is, beside that of the night
    rest: str = ""  # what else the name says

    def adds_to(self, other: "Register") -> bool:
        return self.is_part and other.is_part and (self.flow, self.rest) == (other.flow, other.rest)


@lru_cache(maxsize=1024)
def register_of(name: str, heading: str = "") -> Register:
    """``heading`` is that of the column in which the name stands, where it labels rows."""
    text = fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", name[:200]))
    of_registers = bool(re.search(r"register|channel|suffix|stream|zahlwerk", fold(heading)))
    if of_registers and (suffix := re.fullmatch(r"([ebqk])\w", text)):  # as Australia names its channels
        return Register(name, {"e": IMPORT, "b": EXPORT}.get(suffix[1], OTHER), True, True)
    if re.search(r"measurement ?quantity|channel", fold(heading)) and text in ("ai", "ae", "ri", "re"):  # and Britain
        return Register(name, {"ai": IMPORT, "ae": EXPORT}.get(text, OTHER), True)
    if is_money(name) or other_unit_in(name) or re.search(_NOT_ENERGY, text):
        return Register(name, OTHER)
    named_side = [flow for flow, words in _FROM_OR_TO.items() if re.search(words, text)]
    plain, loose = ([flow for flow in words if re.search(words[flow], text)] for words in (_AT_THE_METER, _LOOSELY))
    plain = named_side or plain
    flows, is_part = plain or loose, bool(re.search(_PART, text))
    rest = re.sub(r"\W", "", re.sub("|".join([_PART, *_AT_THE_METER.values(), *_LOOSELY.values()]), "", text))
    if re.search(r"\bnet(?:to)?\b", text):  # a net export or generation has the other sign
        return Register(name, None if EXPORT in flows else NET, True)
    if of_registers and is_part and not rest and not flows:
        flows = [IMPORT]
    return Register(name, flows[0] if len(flows) == 1 else None, bool(plain), is_part, rest)
