import pytest

from essdesign.formats.series.read import SeriesReader
from essdesign.formats.series.types import Request
from essdesign.formats.series.zones import find_zone


@pytest.fixture
def read(tmp_path):
    """Reads lines of text, bytes or a path with the given series fields."""

    def read(content, encoding="utf-8", **fields):
        path = tmp_path / "series.csv"
        if isinstance(content, list):
            path.write_bytes(("\n".join(content) + "\n").encode(encoding))
        elif isinstance(content, bytes):
            path.write_bytes(content)
        else:
            path = content
        for name in fields.keys() & {"timezone", "case_zone"}:
            fields[name] = find_zone(fields[name])
        if isinstance(fields.get("where"), str):
            fields["where"] = (fields["where"],)
        return SeriesReader().read(Request(path, **fields))

    return read
