"""The shell of every page: one file that opens with no network, with tables and embedded plotly charts."""

import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from essdesign._version import __version__
from essdesign.report.views.colours import INK, PALETTE, RULE
from essdesign.report.views.table import Link, Table, printable

_ASSETS = Path(__file__).parent / "assets"

_LONGEST_UNFOLDED = 24  # characters, as in page.html
_AXIS = {"gridcolor": RULE, "zerolinecolor": "#a9b4be", "automargin": True, "title": {"standoff": 8}}
_CHART_STYLE = {
    "colorway": PALETTE,
    "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": INK},
    "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


@dataclass(frozen=True)
class Chart:
    """A plotly figure as plain lists and dicts, with no nan. Pass users' text through ``chart_text``."""

    title: str
    traces: Sequence[Mapping[str, Any]]
    layout: Mapping[str, Any] = field(default_factory=dict)
    note: str = ""
    height: int = 360


@dataclass(frozen=True)
class Section:
    """A str is a paragraph of plain text; Markup is HTML that was already escaped."""

    title: str
    parts: Sequence[str | Markup | Table | Chart]


def chart_text(text: str) -> str:
    """Plotly reads tags in a label, and this keeps them text."""
    return html.escape(printable(text), quote=False)


def render_page(
    title: str,
    sections: Sequence[Section],
    *,
    subtitle: str = "",
    folded: bool = False,
    script: str = "",
    data: Mapping[str, Any] | None = None,
) -> bytes:
    """``script`` is our own JavaScript, run last; it finds ``data`` as ``page.data``.

    On a ``folded`` page, each section that has a title is closed until the reader opens it.
    """
    charts = [part for section in sections for part in section.parts if isinstance(part, Chart)]
    figures = [{"traces": chart.traces, "layout": {"height": chart.height, **chart.layout}} for chart in charts]
    head = render(
        _ASSETS / "page.html", title=title, subtitle=subtitle, sections=sections, folded=folded, version=__version__
    )
    parts = [head.encode(errors="backslashreplace")]
    if charts or script:
        payload = json.dumps({"style": _CHART_STYLE, "figures": figures, "data": data}, allow_nan=False)
        # With no < in it, nothing in the data can end its script element.
        parts += [b'<script type="application/json" id="page-data">', payload.replace("<", "\\u003c").encode()]
        for code in (_plotly(), (_ASSETS / "page.js").read_bytes(), script.encode()):
            parts += [b"</script>\n<script>", code]
        parts.append(b"</script>\n")
    return b"".join([*parts, b"</body>\n</html>\n"])


def render(template: Path, **values: Any) -> Markup:
    """A Jinja template, with every value escaped."""
    return Markup(_templates(template.parent).get_template(template.name).render(values))


@cache
def _templates(folder: Path) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    for kind in (Table, Chart, Markup):
        templates.tests[kind.__name__] = lambda part, kind=kind: isinstance(part, kind)
    templates.filters.update(cells=_cells, characters=_characters, printable=printable)
    return templates


def _cells(table: Table) -> list[list[tuple[str, bool, str]]]:
    """By row and column: the text, whether it is a figure, and the address that it links to."""
    columns = []
    for column in table.columns:
        values = [*table.values(column.key), None]  # None for the total
        links = [f"./{quote(one.path, errors='surrogateescape')}" if isinstance(one, Link) else "" for one in values]
        texts = map(printable, table.texts(column))
        columns.append([(text, column.kind != "text", link) for text, link in zip(texts, links, strict=False)])
    return [list(row) for row in zip(*columns, strict=True)]


def _characters(table: Table) -> int:
    """About how wide a table is with its prose and titles folded. On paper, a wide one gets smaller type."""
    longest = (max(map(len, [*one.title.split(), one.shown_unit, *table.texts(one)])) for one in table.columns)
    return sum(min(length, _LONGEST_UNFOLDED) + 2 for length in longest)


@cache
def _plotly() -> bytes:
    """Read from the package's folder, since importing plotly takes longer than writing the page."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("plotly is not installed")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
