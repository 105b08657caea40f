"""The files that are generated from the schema. After changing it, run ``python -m essdesign.formats.generated``."""

import json
from collections.abc import Iterator
from textwrap import wrap
from typing import Any

from essdesign._files import bundled
from essdesign.formats.case_files.workbook_writer import workbook_bytes
from essdesign.formats.case_files.yaml_writer import yaml_value
from essdesign.formats.document import Document, Row
from essdesign.formats.schema import MAX_ROWS, Field, Section, case_schema, sections, tables


def generated_files() -> dict[str, bytes]:
    """By path from the top of the checkout."""
    return {
        "schemas/case.schema.json": f"{_json(case_schema())}\n".encode(),
        "templates/case.xlsx": workbook_bytes(Document(top=Row({"format": 1}))),
        "templates/case.yaml": "\n".join(_blank_yaml()).encode(),
        "docs/reference.md": "\n".join(_reference()).encode(),
    }


def _json(value: Any, indent: str = "") -> str:
    """What is short stays on one line."""
    line, inner = json.dumps(value, ensure_ascii=False), f"{indent}  "
    if len(line) <= 120 or not isinstance(value, dict | list):
        return line
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _json(item, inner) for item in value) + f"\n{indent}]"
    return "{\n" + ",\n".join(f'{inner}"{key}": {_json(item, inner)}' for key, item in value.items()) + f"\n{indent}}}"


def _blank_yaml() -> Iterator[str]:
    yield "# An empty case. Only nodes is required: delete the parts that you do not need. Fields with * are required."
    yield "# Power is in MW and energy in MWh. A limit that is left out is no limit, and a cost that is left out is 0."
    yield "# For kW and kWh, spell a field with them: demand_kw, energy_cost_per_kwh, buy_price_per_kwh."
    yield from ("format: 1", "name:", "description:", "")
    for name in ("settings", *tables(), "solve"):
        section = sections()[name]
        text = section.description
        if name in tables():
            text += " Fields: " + ", ".join(field.name + "*" * field.required for field in section.fields.values())
        yield from wrap(text, 118, initial_indent="# ", subsequent_indent="# ")
        yield f"{name}:"
        if name in tables():
            yield f"  # - {{{', '.join(f'{field}: ...' for field in section.required)}}}"
        else:
            for field in section.fields.values():
                remark = ", ".join(filter(None, (field.unit, field.allowed if field.choices else "", _default(field))))
                yield f"  {field.name + ':':24}{'# ' + remark if remark else ''}".rstrip()
        yield ""


def _default(field: Field) -> str:
    return "" if field.default is None else f"default {yaml_value(field.default)}"


def _reference() -> Iterator[str]:
    yield "# Case reference\n"
    yield "Every field of a case. [Writing a case](cases.md) shows how they fit together.\n"
    yield (
        "**Bold** fields are required. Money is in the case's currency, and a fraction may be `0.07` or `7%`.\n"
        "A field's second name takes its value in kW or kWh.\n\n"
        "This page is generated from [`schemas/case.schema.json`](../schemas/case.schema.json) by\n"
        "`python -m essdesign.formats.generated`.\n"
    )
    for section in sections().values():
        yield from _section(section)
    yield "## set\n"
    yield case_schema()["properties"]["set"]["description"].replace("*", "\\*") + "\n"


def _section(section: Section) -> Iterator[str]:
    yield f"## {'The top of a case' if section.name == 'top' else section.name}\n"
    yield section.description + (f" At most {section.max_rows:,} rows." if section.max_rows < MAX_ROWS else "") + "\n"
    yield "| Field | Unit | Default | Allowed | Meaning |\n|---|---|---|---|---|"
    for field in section.fields.values():
        needs = "".join(f" Needs `{other}`." for other in section.needs.get(field.name, ()))
        allowed = field.allowed or (f"an id in `{field.refers_to}`" if field.refers_to and field.kind == "id" else "")
        default = "" if field.default is None else yaml_value(field.default)
        name = f"**`{field.name}`**" if field.required else f"`{field.name}`"
        name += f"<br>`{section.in_kilo[field.name].name}`" if field.name in section.in_kilo else ""
        cells = (name, field.unit, default, allowed, field.description + needs)
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
    yield ""


if __name__ == "__main__":
    for name, content in generated_files().items():
        (bundled("schemas").parent / name).write_bytes(content)
