"""What a converted case says of itself in its description, which in files from before 0.3.0 is its only record."""

from dataclasses import replace

from essdesign.formats.document import Document

_SOURCE = "Converted from the PyPSA network"
_NOT_MODELLED = "It does not model"
NEEDLESS = "Left out, as load shedding on a store's own bus that is never needed"


def described(network: str, not_modelled: str, left_out: str) -> str:
    sentences = {_SOURCE: network, _NOT_MODELLED: not_modelled, f"{NEEDLESS}:": left_out}
    return " ".join(f"{start} {rest}." for start, rest in sentences.items() if rest)


def with_described_settings(document: Document) -> Document:
    """One case file, with the settings that an earlier release wrote only as sentences."""
    text, settings = document.top.values.get("description", ""), document.settings
    if not text.startswith(_SOURCE):
        return document
    text, _, left_out = text.partition(f" {NEEDLESS}: ")
    found = {"pypsa_not_modelled": text.partition(f" {_NOT_MODELLED} ")[2], "pypsa_left_out": left_out}
    for name, words in found.items():
        if words and not settings.has(name):
            settings = settings.with_value(name, words.removesuffix("."), document.top.place_of("description"))
    return replace(document, settings=settings)
