"""What is asked of a series file, and what comes back."""

from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Self

import numpy as np
from numpy.typing import NDArray

from essdesign._errors import InputError, Place
from essdesign.formats.schema import MAX_STEPS
from essdesign.formats.series.zones import Zone

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

HOUR = 3600
DAY = 24 * HOUR
LINES_A_FILE = 10**9  # where files are joined, the lines of each are numbered from a multiple of this


@dataclass(frozen=True)
class Request:
    """The fields of a series row that say how to read its file."""

    path: Path
    column: str | None = None
    sheet: str | None = None
    time_column: str | None = None
    where: tuple[str, ...] = ()
    stamps: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    timezone: Zone | None = None
    case_zone: Zone | None = None  # taken for stamps that name no zone
    more_paths: tuple[Path, ...] = ()  # files that carry on from ``path``. Any of them all may be a pattern
    flow: str | None = None


@dataclass(frozen=True)
class Known:
    """What a file's format says, and its table does not."""

    zone: Zone | None = None
    main_column: int | None = None  # the one that is read where none is named
    rating_mw: float = 0.0  # of the plant whose output that column is
    any_year: bool = False  # it is a year of weather, made to stand for any other
    units: tuple[str, ...] = ()  # those of the file, where its values have been converted from them to MW
    edge: str | None = None  # whether its stamps start or end their intervals
    local_time: bool = False  # its clock has summer time, however it shows the changes
    gap_code: float | None = None
    weather: str = ""  # EPW, TMY3, PVGIS or NSRDB
    heading: tuple[tuple[str, ...], ...] = ()  # lines on the site, where they are not the table's ``above``


@dataclass(frozen=True)
class Panels:
    tilt_deg: float
    azimuth_deg: float
    dc_ac_ratio: float
    losses: float


@dataclass(frozen=True)
class Solar:
    """Where the output of panels was worked out from the weather."""

    panels: Panels
    site: str
    latitude: float
    longitude: float
    winter_offset: int  # seconds by which the site's clock is ahead of UTC
    names_its_zone: bool  # otherwise that offset is a guess from the longitude
    kwh_per_kw: float
    days: float | None  # in which they are made; None for a year
    years: tuple[int, int] | None  # the first and last, of weather that is no typical year

    @property
    def yield_text(self) -> str:
        when = " to ".join(map(str, dict.fromkeys(self.years))) if self.years else "a typical year"
        if self.days is None:
            return f"{self.kwh_per_kw:,.0f} kWh a kW {'a year ' * ('to' in when)}in {when}"
        return f"{self.kwh_per_kw:,.1f} kWh a kW in {self.days:,.4g} day{'s' * (self.days != 1)} of {when}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Remarks:
    """What a stage of the reading has to tell the user."""

    notes: tuple[str, ...] = ()  # what was assumed
    doubts: tuple[str, ...] = ()  # what was assumed, and could well be wrong

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def doubting(self, *doubts: str) -> Self:
        return replace(self, doubts=(*self.doubts, *doubts)) if doubts else self


@dataclass(frozen=True, eq=False)
class Labels(Remarks):
    """Each row's time as the file labels it. A row with no time has NONE for its ``midnight``."""

    midnight: Ints
    seconds: Ints  # after midnight, on the wall clock
    offset: Ints  # from UTC; NONE where the row does not say
    mark: Ints
    length: Ints  # of the row's interval; 0 where it does not say
    ending: bool = False  # the label is the interval's end
    count_step: int = 0  # where rows are numbered within their day: the length of what is counted
    has_year: bool = True
    has_date: bool = True
    named_zone: Zone | None = None
    source: str = ""

    def take(self, rows: Ints | Flags) -> "Labels":
        by_row = ("midnight", "seconds", "offset", "mark", "length")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})


@dataclass(frozen=True, eq=False)
class Reading(Remarks):
    """A value, or nan for a gap, in each real step from the first row's to the last's.

    Times are seconds since 1970: in UTC where there is a ``zone``, and otherwise on the file's own fixed clock.
    """

    values: Floats
    place: Place
    column: str = ""
    lines: Ints | None = None  # by step: the line of its row, 0 where it has none; None for values typed in the case
    start: int | None = None  # None where there is no time column
    step: int | None = None
    row_seconds: Ints | None = None  # by step: the length of its row, where the rows are not all one step long
    zone: Zone | None = None
    has_year: bool = True
    files: tuple[Place, ...] = ()  # where there are several
    any_year: bool = False  # as in Known
    rating_mw: float = 0.0
    units: tuple[str, ...] = ()  # as in Known
    layout: str = ""  # the format, in words
    time_source: str = ""  # the time columns, in words
    is_weather: bool = False  # such as sunlight or wind speed, and so no plant's output
    solar: Solar | None = None

    def wall(self, time: int) -> int:
        """What its own clock shows then."""
        return time + self.zone.offset(time) if self.zone else time


def too_many_steps(count: int, place: Place) -> InputError:
    return InputError(f"it has {count:,} steps, and the limit is {MAX_STEPS:,}.", place)


def line_text(line: int, files: tuple[Place, ...]) -> str:
    """A line's number, with its file where there are several."""
    file, own = divmod(line, LINES_A_FILE)
    return f"{own} of {PurePath(files[file].file).name}" if files else str(own)
