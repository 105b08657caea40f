"""Finds the right name for a wrong one."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher

from essdesign.formats.schema import Section, sections


def quoted(value: object) -> str:
    """A user's value, cut short enough for a message."""
    text = str(value)
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


def nearest(name: str, names: Collection[str], likeness: float = 0.6) -> str | None:
    """The most alike of ``names``, if any is alike enough. Capitals do not count."""
    matcher = SequenceMatcher(b=name[:100].casefold(), autojunk=False)
    best = None
    for other in names:
        matcher.set_seq1(other[:100].casefold())
        if matcher.real_quick_ratio() >= likeness and matcher.quick_ratio() >= likeness:
            ratio = matcher.ratio()
            if ratio > likeness or (ratio == likeness and best is None):
                best, likeness = other, ratio
    return best


def longer_form(name: str, names: Collection[str]) -> str | None:
    """The shortest of ``names`` that has all the words of ``name``, as ``lifetime_years`` has ``lifetime``."""
    words = set(re.findall(r"[^\W_]+", name.casefold()))
    return min((other for other in names if words and words <= set(other.split("_"))), key=len, default=None)


def meant(name: str, names: Collection[str]) -> str | None:
    """The field or table that was most likely meant."""
    return nearest(name, names, 0.85) or longer_form(name, names) or nearest(name, names)


def advice(found: str | None, names: Collection[str], what: str) -> str:
    """The end of a message on an unknown name: the nearest one, else a few of those that there are."""
    if found is not None:
        return f"Did you mean {quoted(found)}?"
    if not names:
        return f"The case has no {what}."
    shown = [name for name, _ in zip(names, range(24), strict=False)]
    return f"The {what} are {', '.join(shown)}{', ...' if len(names) > len(shown) else '.'}"


def unknown_field(name: str, section: Section) -> tuple[str, str | None]:
    """The message for a field that the section does not have, and the field that was likely meant."""
    found = meant(name, section.fields)
    homes = [other.name for other in sections().values() if name in other.fields]
    message = f"{quoted(name)} is not a field of {section.name}."
    if homes and not nearest(name, section.fields, 0.85):
        message += f" It belongs {'at the top of the case' if homes == ['top'] else 'in ' + ' or '.join(homes)}."
        return message + (f" {advice(found, (), '')}" if found else ""), found
    return f"{message} {advice(found, section.fields, 'fields')}", found
