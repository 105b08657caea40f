"""YAML as plain text in lists and mappings that know their lines.

It is built from the parser's events, so no value is ever reinterpreted (``NO`` and ``01`` stay text), no tag is acted
on, and a file past a limit is refused as soon as it passes it.
"""

import re
from typing import Any

import yaml

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.names import quoted
from essdesign.formats.schema import MAX_STEPS, tables

MAX_DEPTH = 20
MAX_ALIASED_VALUES = 1_000_000
MAX_VALUES = 10_000_000

_TOO_DEEP = f"this is nested too deeply: the limit is {MAX_DEPTH} levels of nesting."
_AMOUNT = re.compile(r"-?(?:[A-Z]{0,3}[^\w\s]? ?)?\d{1,3}")
_THOUSANDS = re.compile(r"\d{3}(\.\d+)?( ?[^\d\s]\S*)?")
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "seq", "map"))}


class Null(str):
    """An empty value, ``~`` or ``null``, without quotes."""


class Items(list[Any]):
    def __init__(self, line: int) -> None:
        super().__init__()
        self.line = line
        self.lines: list[int] = []


class Pairs(dict[str, Any]):
    def __init__(self, line: int, in_braces: bool) -> None:
        super().__init__()
        self.line = line
        self.in_braces = in_braces
        self.lines: dict[str, int] = {}


def parse_yaml(text: str, file: str, faults: list[Fault]) -> Any:
    """The file's one document. A key given twice goes to ``faults``; what stops the reading is an InputError."""
    # Text pasted from a web page or a word processor often has no-break spaces.
    if "\xa0" in text:
        text = re.sub(r"(?m)^[- \xa0]*(\w+:\xa0)?", lambda start: start[0].replace("\xa0", " "), text)
    # It may bring its code fence along too. Those lines are emptied, so that the others keep their numbers.
    if fenced := re.fullmatch(r"(\s*)```\w*[ \t]*(\n.*\n)```\s*", text, re.DOTALL):
        text = fenced[1] + fenced[2]
    try:
        return _Builder(text, file, faults).document()
    except yaml.YAMLError as error:
        line, message = _explain(error, text)
        raise InputError(message, Place(file, line)) from None


class _Builder:
    def __init__(self, text: str, file: str, faults: list[Fault]) -> None:
        self.next = getattr(yaml, "CBaseLoader", yaml.BaseLoader)(text).get_event
        self.file = file
        self.faults = faults
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # each value, with its size and its depth
        self.values = self.aliased = self.deepest = 0

    def document(self) -> Any:
        self.next()
        found = None
        while isinstance(start := self.next(), yaml.DocumentStartEvent):
            value = self.value(self.next(), 0)
            self.next()
            if not isinstance(value, Null):
                if found is not None:
                    raise self.refusal(start, "--- starts a second case in this file. Remove it: a file is one case.")
                found = value
        return found

    def refusal(self, event: Any, message: str) -> InputError:
        return InputError(message, Place(self.file, event.start_mark.line + 1))

    def value(self, event: Any, depth: int, table: str = "") -> Any:
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self.alias(event, depth)
        if event.tag not in _PLAIN_TAGS:
            raise self.refusal(event, "text that starts with ! must be put in quotes. A case has no YAML tags.")
        before, outer = self.values, self.deepest
        self.values += 1
        if self.values > MAX_VALUES:
            raise self.refusal(event, f"the limit is {MAX_VALUES:,} values a YAML file. Put long series in CSV files.")
        self.deepest = depth
        value: Any
        if kind is yaml.ScalarEvent:
            value = Null(event.value) if event.value in _NULLS and event.implicit[0] else event.value
        else:
            self.reach(event, depth + 1)
            is_list = kind is yaml.SequenceStartEvent
            value = self.items(event, depth + 1, table) if is_list else self.pairs(event, depth + 1)
        if event.anchor is not None:
            self.anchors[event.anchor] = value, self.values - before, self.deepest - depth
        self.deepest = max(outer, self.deepest)
        return value

    def reach(self, event: Any, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.refusal(event, _TOO_DEEP)
        self.deepest = max(self.deepest, depth)

    def alias(self, event: Any, depth: int) -> Any:
        if (name := event.anchor) not in self.anchors:
            message = f"*{name} is an alias, but no whole &{name} comes before it. If it is text, quote it."
            raise self.refusal(event, message)
        value, size, own_depth = self.anchors[name]
        self.reach(event, depth + own_depth)
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            raise self.refusal(event, f"the limit is a million ({MAX_ALIASED_VALUES:,}) values through YAML aliases.")
        return value

    def items(self, start: Any, depth: int, table: str) -> Items:
        items = Items(start.start_mark.line + 1)
        most = tables()[table].max_rows if table in tables() else MAX_STEPS
        joined, end = bytearray(), -2  # whether each value follows the one before with only a comma between
        while type(event := self.next()) is not yaml.SequenceEndEvent:
            joined.append(event.start_mark.index == end + 1)
            end = event.end_mark.index
            if len(items) == most:
                too_long = f"this list is too long: the limit is {MAX_STEPS:,} steps."
                raise self.refusal(event, tables()[table].too_long() if table in tables() else too_long)
            items.append(self.value(event, depth))
            items.lines.append(event.start_mark.line + 1)
        if _has_decimal_commas(items, joined):
            at = joined.index(1)
            message = (
                f"{items[at - 1]},{items[at]} may be one number or two. In [ ], write a decimal point and no thousands "
                "marks, and put a space after every comma."
            )
            self.faults.append(Fault(Place(self.file, items.lines[at]), message))
        return items

    def pairs(self, start: Any, depth: int) -> Pairs:
        pairs = Pairs(start.start_mark.line + 1, bool(start.flow_style))
        merged: list[Pairs] = []
        amount, amount_end = "", -2  # the key of a plain number just read, and where that ends
        while type(event := self.next()) is not yaml.MappingEndEvent:
            key, line = self.value(event, depth), event.start_mark.line + 1
            if not isinstance(key, str):
                raise self.refusal(event, "a field's name was expected here, not a list or a row. Check the brackets.")
            after: Any = self.next()
            value = self.value(after, depth, key if depth == 1 else "")
            # In braces, YAML cuts 300,000 at its comma and takes 000 for a name.
            if value == "" and event.start_mark.index == amount_end + 1 and _THOUSANDS.fullmatch(key):
                pairs[amount], amount_end = f"{pairs[amount]},{key}", event.end_mark.index
                continue
            if isinstance(value, str) and getattr(after, "implicit", (False,))[0] and _AMOUNT.fullmatch(value):
                amount, amount_end = key, after.end_mark.index
            bases = value if isinstance(value, Items) else [value]
            if key == "<<" and all(isinstance(base, Pairs) for base in bases):
                merged += bases
            elif key in pairs:
                first = "" if pairs.lines[key] == line else f", first on line {pairs.lines[key]}"
                hint = " If a new row starts here, begin it with '- '." if key == "id" and first else ""
                message = f"{quoted(key)} is given twice{first}. Keep one.{hint}"
                self.faults.append(Fault(Place(self.file, line), message))
            else:
                pairs[key], pairs.lines[key] = value, line
        for base in merged:
            for key, value in base.items():
                if key not in pairs:
                    pairs[key], pairs.lines[key] = value, base.lines[key]
        return pairs


def _has_decimal_commas(items: Items, joined: bytearray) -> bool:
    """[0,5, 1, 2,25] is five values to YAML. [1,2,3] and [1,2] leave no doubt."""
    if 1 not in joined or b"\1\1" in joined or len(items) == 2:
        return False
    pairs = (f"{items[at - 1]},{items[at]}" for at, tight in enumerate(joined) if tight)
    return all(re.fullmatch(r"-?[\d.]+,\d+%?", pair) for pair in pairs)


_INDENT = (
    "Lines that belong together must start in the same column: the fields of a row under each other, and the '-' of "
    "each row under the one before."
)
# By a pattern for the parser's complaint. The first that fits is told.
_EXPLANATIONS = {
    "nesting depth": _TOO_DEEP,
    "mapping values are not": f"this line is indented wrongly, or has text with ': ' that needs quotes. {_INDENT}",
    "find expected ':'": "this line needs the form 'name: value', with a space after the colon, or '- ' before a row.",
    "parsing a flow mapping": "the { opened here is not closed with }, or a comma between its fields is missing.",
    "parsing a flow sequence": "the [ opened here is not closed with ], or a comma between its values is missing.",
    "escape|hexa?decimal": "a \\ inside double quotes has a special meaning. Use single quotes, or / in a path.",
    "while scanning a quoted scalar": "the quote opened here is never closed.",
    "cannot start any token|alias|anchor|tag|block scalar|directive": (
        "text that starts with a sign such as * & ! % @ > or | must be put in quotes."
    ),
    "flow node": "a value is missing here: look for a doubled comma, or a { or [ above that is not closed.",
    "block|document start": f"this line is indented wrongly, or has something left over after its value. {_INDENT}",
}


def _explain(error: yaml.YAMLError, text: str) -> tuple[int | None, str]:
    """The line to look at, and the parser's complaint in words that need no knowledge of YAML."""
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        hidden = re.search("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, hidden.start()) + 1 if hidden else None
        return line, "there is a hidden control character here. Type the line again."
    line, complaint = error.problem_mark.line + 1, f"{error.context} {error.problem}"
    typed = text.split("\n", line)[line - 1 : line]
    if typed and re.match(r"[ -]*\t", typed[0]):
        return line, "this line is indented with a tab. YAML needs spaces: replace each tab with two spaces."
    for pattern, message in _EXPLANATIONS.items():
        if re.search(pattern, complaint):
            if error.context_mark is not None and ("opened here" in message or "expected ':'" in pattern):
                line = error.context_mark.line + 1
            return line, message
    return line, f"this cannot be read as YAML: {error.problem}."
