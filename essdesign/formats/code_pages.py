"""Guesses the code page of text that is not Unicode, and tells whether the guess could well be wrong."""

import re
from itertools import islice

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
_LETTERS_TO_BE_SURE = 20
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5", "koi8_r"]
# Letters in places where no western language has them: these are another code page's č, ň, ş and ř.
_MISPLACED = re.compile(r"(?i)è[aiou]|\bè[a-z]|[aeu]ò|[ºª][a-z]{2}|[aeiou]ø[aeiou]")


def guess_code_page(content: bytes) -> tuple[str, bool]:
    """The likeliest code page, and whether no other reading of these bytes is as likely."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 100) if first else 0
    sample = content[start : start + 200_000]
    accented = b"".join(re.findall(rb"[\x80-\xff]+", sample))
    # An accented letter stands among plain ones, while another script makes whole words, however short.
    words = re.findall(
        rb"[\x80-\xff]{4,}|(?<![A-Za-z\x80-\xff])[\xa1-\xff]?[\xc0-\xff]{2}(?![A-Za-z\x80-\xff])", sample
    )
    if sum(map(len, words)) > len(accented) / 2:
        return _other_script(sample), len(set(accented)) >= _LETTERS_TO_BE_SURE
    used = bytes(set(accented))
    misplaced = bool(_MISPLACED.search(sample.decode("cp1252", errors="replace")))

    def strangers(choice: tuple[str, str]) -> float:
        encoding, letters = choice
        count = sum(char not in letters + letters.upper() + _SIGNS for char in used.decode(encoding, errors="replace"))
        return count + 0.5 * (misplaced and encoding == "cp1252")

    best = min(_ALPHABETS, key=strangers)
    # Names from several western languages in one file fit no one alphabet, yet are all letters.
    western = all(char.isalpha() or char in _SIGNS for char in used.decode("cp1252", errors="replace"))
    if strangers(best):
        return "cp1252" if western else best[0], False
    # Code pages older than Windows are too rare to cast doubt on another, or to be taken without a word.
    rivals = {page for page, letters in _ALPHABETS if page.startswith("cp125") and not strangers((page, letters))}
    agreed = len({used.decode(page) for page in rivals}) == 1
    # A capital inside a word is more likely a stray byte than a letter.
    return best[0], agreed and not re.search(rb"[a-z][\xc0-\xd6\xd8-\xde]", sample)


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
    if re.fullmatch(rb"[\xc0-\xff]{,7}", b"".join(words)):
        return "cp1251"
    from charset_normalizer import from_bytes

    found = from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best()
    return found.encoding if found else likeliest
