"""Text files as people have them: any common encoding, any line ends, any common separator."""

import codecs
import csv
import re
import stat
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.code_pages import guess_code_page

MAX_FILE_BYTES = 200_000_000
SEPARATORS = "\t;,|"  # where two fit equally well the earlier wins: a comma may be a decimal mark

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# An accented letter inside a plain word, or a euro sign: no code page's text makes these by chance.
_LATIN_UTF8 = re.compile(r"[A-Za-z][À-ž][\0-\x7f]|[\0-\x7f][À-ž][a-z]{2}|[\0-\x7f]€[\0-\x7f]")
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)}


def read_bytes(path: Path) -> bytes:
    """The file's content, or an InputError that says why it cannot be had."""
    place = Place(str(path))
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder, not a file.", place)
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is not an ordinary file.", place)
        if status.st_size > MAX_FILE_BYTES:
            size, limit = status.st_size / 1e6, MAX_FILE_BYTES / 1e6
            raise InputError(f"the file is {size:,.1f} MB, and the limit is {limit:,.0f} MB a file.", place)
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError("there is no such file.", place) from None
    except (OSError, ValueError) as error:
        raise InputError(f"the file cannot be read: {getattr(error, 'strerror', None) or error}.", place) from None


def read_text(path: Path, notes: list[Fault] | None = None) -> str:
    """The file as text, with no byte-order mark and with every line end a plain newline.

    ``notes`` gets a warning if its code page is only a guess.
    """
    return decode(read_bytes(path), Place(str(path)), notes)[0]


def decode(content: bytes, place: Place, notes: list[Fault] | None = None, *, mend: bool = False) -> tuple[str, str]:
    """The text, as ``read_text`` gives it, and the name of its encoding.

    Stray bytes in UTF-8 text are refused. ``mend`` reads them as cp1252, for files in which only the numbers count.
    """
    encoding, sure = _declared_encoding(content), True
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"the file begins as {encoding} text, but is damaged or cut short.", place) from None
        if encoding is None and not _has_utf8(content):
            encoding, sure = guess_code_page(content)
            text = content.decode(encoding, errors="replace")
        elif mend:
            encoding, text = "mixed utf-8 and cp1252", content.decode("utf-8", "surrogateescape").translate(_STRAYS)
        else:
            raise InputError(
                "the file is UTF-8 text, but this line has a character in another encoding. Type it again, and save "
                "the file as UTF-8.",
                Place(place.file, error.object.count(b"\n", 0, error.start) + 1),
            ) from None
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError("this is not a text file.", place)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not sure and notes is not None:
        notes.extend(_guessed(text, str(encoding), place))
    return text, (encoding or "utf-8").removesuffix("-sig")


def _guessed(text: str, encoding: str, place: Place) -> Iterator[Fault]:
    """Shows a word as it was read, since only its writer can tell whether that is right."""
    if first := re.search(r"[^\0-\x7f]", text):
        at = first.start()
        before = re.split(r"\W", text[max(0, at - 20) : at])[-1]
        word = before + first[0] + re.split(r"\W", text[at + 1 : at + 20])[0]
        yield Fault(
            Place(place.file, text.count("\n", 0, at) + 1),
            f"the file is not UTF-8, and is read as {encoding}, which gives {word!r}. If that is misspelt, save the "
            "file as UTF-8.",
        )


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _has_utf8(content: bytes) -> bool:
    """A code page's letters seldom make valid UTF-8 by chance, so reading such a file as one would garble it."""
    text = content.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    return valid >= invalid or bool(valid and _LATIN_UTF8.search(text))


def find_separator(lines: Iterable[str]) -> str:
    """The separator that cuts the most of these lines into one same number of cells."""
    sample = [line[:100_000] for line in lines if line.strip()]
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\s*', sample[0])):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample]

    def agreeing(separator: str) -> int:
        counts = Counter(line.count(separator) for line in bare)
        del counts[0]
        return max(counts.values(), default=0)

    scores = {separator: agreeing(separator) for separator in SEPARATORS}
    best = max(scores.values())
    return next(mark for mark, score in scores.items() if score >= 0.6 * best) if best else ","


def split_rows(text: str, place: Place, separator: str | None = None) -> Iterator[tuple[int, list[str]]]:
    """Each row of delimited text that is not blank: the line that it starts on, and its cells without padding."""
    lines = text.split("\n")
    separator = separator or find_separator(lines[:200])
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not (line == 1 and cells[0].startswith("sep=")):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError('a cell is far too long. Is a closing " missing?', Place(place.file, line)) from None
