"""Cases from YAML text, for any test."""

from textwrap import dedent

import pytest

from essdesign._errors import InputError
from essdesign.case.load import load_case


def write_case(folder, text, name="case.yaml"):
    """The text may be indented. A missing ``format: 1`` goes last, so that line numbers are the text's own."""
    text = dedent(text).lstrip("\n")
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text if "format:" in text else f"{text.rstrip()}\nformat: 1\n", encoding="utf-8")
    return path


def case_from(folder, text, *changes):
    return load_case(write_case(folder, text), changes)


def faults_in(path, *changes):
    with pytest.raises(InputError) as refusal:
        load_case(path, changes)
    return refusal.value.faults


def faults_of(folder, text, *changes):
    return faults_in(write_case(folder, text), *changes)
