"""Reads a series from a clean table: a header, an optional time column, and a row for each step."""

from pathlib import Path

import numpy as np

from essdesign._errors import InputError, Place
from essdesign.formats.series.types import Reading, Request
from essdesign.formats.text import read_text, split_rows


class SeriesReader:
    def __init__(self) -> None:
        self._tables: dict[Path, list[tuple[int, list[str]]]] = {}

    def read(self, request: Request) -> Reading:
        place = Place(str(request.path))
        if request.path not in self._tables:
            self._tables[request.path] = list(split_rows(read_text(request.path), place))
        try:
            (_, header), *rows = self._tables[request.path]
            column = header.index(request.column) if request.column else -1
            values = np.array([float(cells[column]) for _, cells in rows])
            lines = np.array([line for line, _ in rows])
            if len(header) == 1:
                return Reading(values, place, header[column], lines)
            times = np.array([cells[0] for _, cells in rows], dtype="datetime64[s]").astype(np.int64)
            (step,) = np.unique(np.diff(times)).tolist()
        except (ValueError, IndexError):
            raise InputError("this is not a table of evenly spaced times and numbers.", place) from None
        return Reading(values, place, header[column], lines, int(times[0]), step)
