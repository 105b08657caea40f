"""Names in messages: quoted, listed, and the nearest to a misspelt one."""

from collections.abc import Collection, Sequence
from difflib import SequenceMatcher


def word_set(text: str) -> frozenset[str]:
    """For a vocabulary, which reads better as running text than as a list of strings."""
    return frozenset(text.split())


def shortened(value: object, most: int = 80) -> str:
    text = str(value)
    return text if len(text) <= most else f"{text[: most - 3]}..."


def quoted(value: object) -> str:
    """A user's value, cut short enough for a message."""
    return f"'{shortened(value, 60)}'"


def listed(items: Sequence[object], most: int = 12, last: str = "and") -> str:
    words = [shortened(item) for item in items[:most]]
    if len(items) > most:
        return f"{', '.join(words)} {last} {len(items) - most:,} more"
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def first_few(items: Sequence[object], most: int) -> str:
    """Such as "a, b, c", or "a, b, c and 4 more"."""
    return ", ".join(map(str, items[:most])) + f" and {len(items) - most:,} more" * (len(items) > most)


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


def advice(found: str | None, names: Collection[str], what: str, most: int = 24) -> str:
    """The end of a message on an unknown name: the nearest one, else a few of those that there are."""
    if found is not None:
        return f"Did you mean {quoted(found)}?"
    if not names:
        return f"The case has no {what}."
    shown = [name for name, _ in zip(names, range(most), strict=False)]
    return f"The {what} are {', '.join(shown)}{', ...' if len(names) > len(shown) else '.'}"
