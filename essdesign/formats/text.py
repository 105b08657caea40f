"""Text files as people have them: any common encoding, any line ends, any common separator."""

import codecs
import csv
import re
import stat
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from essdesign._errors import InputError, Place

MAX_FILE_BYTES = 200_000_000
SEPARATORS = "\t;,|"  # where two fit equally well the earlier wins: a comma may be a decimal mark

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Statistical detectors go wrong on a table with three accented words. The code page in which all the accented
# letters belong to one language is far more often right. Ties go to the earlier.
_ALPHABETS = (
    *(
        ("cp1252", letters)
        for letters in ("äöüßé", "àâçéèêëîïôùûüœ", "áéíñóúüºª", "áàâãçéêíóôõúºª", "åäöæøé", "àèéìòù")
    ),
    ("cp1254", "çğıİöşüâîû"),
    *(("cp1250", letters) for letters in ("ąćęłńóśźż", "áäčďéěíĺľňóôřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")),
    ("cp1252", "áðéíóúýþæö"),
    ("cp1257", "āčēģīķļņšūžąęėįųõäöü"),
    ("cp850", "äöüßéèàçñáíóúåæø"),
    ("mac_roman", "äöüßéèàçñáíóúåæø"),
)
_SIGNS = "€£°²µ§©®±×·–—‘’“”…\xa0"
_COMMON_LETTERS = {"cp1251": "оеаинтсрвлкмдпуяі", "cp1253": "αοιετσςνηυρπκμλάέίόήύ"}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5", "koi8_r"]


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


def read_text(path: Path) -> str:
    """The file as text, with no byte-order mark and with every line end a plain newline."""
    return decode(read_bytes(path), Place(str(path)))[0]


def decode(content: bytes, place: Place) -> tuple[str, str]:
    """The text, as ``read_text`` gives it, and the name of its encoding."""
    encoding = _declared_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise InputError(f"the file begins as {encoding} text, but is damaged or cut short.", place) from None
        if _is_mostly_utf8(content):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                "the file is UTF-8 text, but this line has a character in another encoding. Type it again, and save "
                "the file as UTF-8.",
                Place(place.file, line),
            ) from None
        encoding = _code_page(content)
        text = content.decode(encoding, errors="replace")
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError("this is not a text file.", place)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, (encoding or "utf-8").removesuffix("-sig")


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    """A code page's letters seldom make valid UTF-8 by chance, so reading such a file as one would garble it."""
    text = content.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - invalid >= invalid


def _code_page(content: bytes) -> str:
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 100) if first else 0
    sample = content[start : start + 200_000]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(len(run) for run in runs if len(run) > 3) > sum(map(len, runs)) / 2:  # whole words of another script
        return _other_script(sample)
    used = bytes(set(b"".join(runs)))

    def strangers(choice: tuple[str, str]) -> int:
        encoding, letters = choice
        return sum(char not in letters + letters.upper() + _SIGNS for char in used.decode(encoding, errors="replace"))

    best = min(_ALPHABETS, key=strangers)
    # Names from several western languages in one file fit no one alphabet, yet are all letters.
    western = all(char.isalpha() or char in _SIGNS for char in used.decode("cp1252", errors="replace"))
    return "cp1252" if western and strangers(best) else best[0]


def _other_script(sample: bytes) -> str:
    words = list(islice(dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample)), 2000))

    def likeness(encoding: str) -> float:
        """The share of common letters, in words whose capitals stand where capitals do."""
        found = [word for run in words for word in re.findall(r"[^\W_a-zA-Z]+", run.decode(encoding, errors="replace"))]
        spelt = "".join(word for word in found if word.islower() or word.istitle() or word.isupper())
        return sum(char in _COMMON_LETTERS[encoding] for char in spelt.lower()) / sum(map(len, words))

    # The detector needs more text than a few names give it.
    likeliest = max(_COMMON_LETTERS, key=likeness)
    if likeness(likeliest) > 0.6:
        return likeliest
    from charset_normalizer import from_bytes

    found = from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best()
    return found.encoding if found else likeliest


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
