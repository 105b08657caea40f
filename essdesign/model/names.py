"""Names for a program's rows and columns that people can read and every solver's file reader accepts."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from essdesign.case.types import Case
from essdesign.model.program import Block

LONGEST_ID = 80  # readers stop at 255 characters a name

_BLOCKS_BY_MEMBER = {
    "nodes": "balance unserved_mw angle",
    "generators": "generation_mw",
    "lines": "flow_mw forward_limit backward_limit upgraded added_mw",
    "connections": "import_mw export_mw importing peak_mw peak",
    "sites": "built energy_mwh power_mw charge_mw discharge_mw stored_mwh charging level end_level full duration "
    "rating power_limit shut",
    "nothing": "sales budget max_sites grid_angle",
}
_MEMBER_OF = {block: kind for kind, blocks in _BLOCKS_BY_MEMBER.items() for block in blocks.split()}


def names_of(case: Case, blocks: dict[str, Block]) -> list[str]:
    """Such as ``charge_mw(Port.Battery,t17)``, in the program's order. Steps count from 1, as a schedule's rows do."""
    ids = {
        "nodes": safe_ids(case.nodes.ids),
        "generators": safe_ids(case.generators.ids),
        "lines": safe_ids(case.lines.ids),
        "connections": safe_ids([case.nodes.ids[node] for node in case.grid.node]),
        "sites": safe_ids([site.replace("/", ".") for site in case.site_ids]),
        "nothing": [""],
    }
    names = []
    for name, block in blocks.items():
        kind = _MEMBER_OF.get(re.sub("^(largest|smallest|only_if_not|only_if)_", "", name))
        members = [ids[kind][member] if kind else str(member + 1) for member in block.members.tolist()]
        if block.steps is None:
            names += [f"{name}({member})" if member else name for member in members]
        elif block.paired:
            names += [_name(name, member, step) for step, member in zip(block.steps.tolist(), members, strict=True)]
        else:
            names += [_name(name, member, step) for step in block.steps.tolist() for member in members]
    return names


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
