"""Names for a program's rows and columns that people can read and every solver's file reader accepts."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from essdesign.case.types import Case, Ints
from essdesign.model.candidates import STORE, Candidates
from essdesign.model.limits import Limits
from essdesign.model.program import ASSETS, Blocks

LONGEST_ID = 80  # readers stop at 255 characters a name


def names_of(case: Case, blocks: Blocks) -> list[str]:
    """Such as ``charge_mw(Port.Battery,t17)``, in the program's order. Steps count from 1, as a schedule's rows do."""
    table = Candidates.of(case)
    assets = [
        name.replace("/", ".") if kind == STORE else name for name, kind in zip(table.names, table.kind, strict=True)
    ]
    ids = {
        "nodes": safe_ids(case.nodes.ids),
        "generators": safe_ids(case.generators.ids),
        "lines": safe_ids(case.lines.ids),
        "connections": safe_ids([case.nodes.ids[node] for node in case.grid.node]),
        "services": safe_ids(case.services.ids),
        "peaks": safe_ids(table.peaks.names),
    }
    ids[ASSETS] = safe_ids(assets[: len(case.sites)]) + [
        ids[("lines", "generators", "peaks")[kind - 1]][member]
        for kind, member in zip(table.kind.tolist(), table.member.tolist(), strict=True)
        if kind != STORE
    ]
    names = []
    for title, block in blocks.items():
        if block.kind == "limits":
            names += _limit_names(case, block.members, ids["lines"])
            continue
        name, _, service = title.partition(":")
        name += f".{ids['services'][int(service)]}" if service else ""
        numbered = bool(block.kind) or len(block.members) > 1
        members = [
            ids[block.kind][at] if block.kind in ids else str(at + 1) * numbered for at in block.members.tolist()
        ]
        if block.steps is None:
            names += [f"{name}({member})" if member else name for member in members]
        elif block.paired:
            names += [_name(name, member, step) for step, member in zip(block.steps.tolist(), members, strict=True)]
        else:
            names += [_name(name, member, step) for step in block.steps.tolist() for member in members]
    return names


def _limit_names(case: Case, watch: Ints, lines: list[str]) -> list[str]:
    limits = Limits(case, shift_factors=False)
    step, outage, line, sign = limits.decode(watch)
    columns = step, limits.lines[limits.lost[outage - 1]], limits.lines[line], sign
    return [
        _name(f"{'forward' if way > 0 else 'backward'}_after_outage", f"{lines[own]},{lines[lost]}", at)
        for at, lost, own, way in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _name(block: str, member: str, step: int) -> str:
    return f"{block}({member},t{step + 1})" if member else f"{block}(t{step + 1})"


def safe_ids(ids: Sequence[str]) -> list[str]:
    """Letters, digits, _ and . only. Ids that would then be alike get their place in the table, after a #."""
    plain = [_plain(text) for text in ids]
    count = Counter(text.lower() for text in plain)
    return [text if text and count[text.lower()] == 1 else f"{text}#{place}" for place, text in enumerate(plain, 1)]


def _plain(text: str) -> str:
    letters = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return re.sub(r"[^A-Za-z0-9.]+", "_", letters).strip("_")[:LONGEST_ID]
