"""Peak charges. A billed peak is a size with a price, which limits the import in each step that it covers.

There is one for each window of peak charges and each calendar month, or year, of each future.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from essdesign.case.plan import Schedule
from essdesign.case.types import Case, Flags, Floats, Ints, PeakCharge
from essdesign.model.assets.ratings import SIZE
from essdesign.model.builder import Builder
from essdesign.model.program import Program

_PEAKS: WeakKeyDictionary[Case, "Peaks"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Peaks:
    names: tuple[str, ...]
    charge: Ints  # its place among the peak charges
    per_year: Flags
    connection: Ints
    most_mw: Floats  # its connection's limit
    probability: Floats  # of its future
    price_per_mw: Floats  # a year, if that future comes
    extra_per_mw: Floats  # by (tier, peak), likewise
    above_mw: Floats
    covers: Ints  # rows of (step, peak)
    ratchets: Ints  # rows of (peak billed, earlier peak)
    ratchet_share: Floats  # by row of ratchets

    def __len__(self) -> int:
        return len(self.names)

    @property
    def yearly_cost_per_mw(self) -> Floats:
        return self.probability * self.price_per_mw

    @property
    def first_step(self) -> Ints:
        return self.covers[np.unique(self.covers[:, 1], return_index=True)[1], 0]

    @property
    def imports(self) -> tuple[Ints, Ints]:
        """By row of covers: the step and the connection of the import that it limits."""
        return self.covers[:, 0], self.connection[self.covers[:, 1]]

    def columns(self, sizes: Ints) -> Ints:
        """By peak, out of the columns by (candidate, size). It is below 0 where a program leaves the peak out."""
        return sizes[len(sizes) - len(self) :, SIZE]


def peak_candidates(peaks: Peaks) -> list[np.ndarray]:
    """Their rows of the table of candidates. A peak is always there, and is no part of the budget."""
    none = np.zeros(len(peaks))
    lower, upper = np.column_stack([none + 1, none, none]), np.column_stack([none + 1, peaks.most_mw, none])
    yearly_cost = np.column_stack([none, peaks.yearly_cost_per_mw, none])
    return [np.arange(len(peaks)), lower, upper, np.zeros_like(lower), yearly_cost]


def add_peak_rows(builder: Builder, peaks: Peaks) -> None:
    builder.rows("peak", "peaks", peaks.covers[:, 0], peaks.covers[:, 1], paired=True)


def limit_imports(builder: Builder, peaks: Peaks, sizes: Ints) -> None:
    """In each step that a peak covers, the import is at most that peak."""
    rows, imports = builder.rows_named("peak"), builder.columns_named("import_mw")
    if imports.size:
        builder.add(rows, imports.index[peaks.imports])
    _add_peaks(builder, rows, peaks.columns(sizes)[peaks.covers[:, 1]], -1)


def _add_peaks(builder: Builder, rows: Ints, columns: Ints, coefficient: Floats | float) -> None:
    there = columns >= 0
    builder.add(rows[there], columns[there], np.broadcast_to(coefficient, rows.shape)[there])


def add_ratchets(builder: Builder, peaks: Peaks, sizes: Ints) -> None:
    """A month is billed for more than its own peak, where a share of an earlier month's is higher."""
    peak, (billed, earlier) = peaks.columns(sizes), peaks.ratchets.T
    months, month = np.unique(billed, return_inverse=True)
    more = builder.columns("ratcheted_mw", "peaks", None, months, cost=peaks.yearly_cost_per_mw[months])
    row = builder.rows("ratchet", "", None, np.arange(len(billed)))
    _add_peaks(builder, row, peak[earlier], peaks.ratchet_share)
    _add_peaks(builder, row, peak[billed], -1)
    builder.add(row, more[month], -1)


def billed_columns(builder: Builder, peaks: Peaks, sizes: Ints) -> tuple[Ints, Ints]:
    """Peaks and columns: the MW that a peak bills, after its ratchet, is the sum of its own."""
    more = builder.columns_named("ratcheted_mw")
    return np.append(np.arange(len(peaks)), more.members), np.append(peaks.columns(sizes), more.index)


def highest_imports(peaks: Peaks, schedule: Schedule) -> Floats:
    """By peak, in MW."""
    highest = np.zeros(len(peaks))
    np.maximum.at(highest, peaks.covers[:, 1], schedule.import_mw[peaks.imports])
    return highest


def peak_duals(peaks: Peaks, program: Program, duals: Floats, shape: tuple[int, ...]) -> Floats:
    """By (step, connection): what one more MW of import adds to a year's peak charges."""
    added = np.zeros(shape)
    if block := program.rows.get("peak"):
        np.subtract.at(added, peaks.imports, block.of(duals))
    if block := program.rows.get("highest"):  # for a tier by hours of use
        added[block.steps, block.members] -= block.of(duals)
    return added


def peaks_of(case: Case) -> Peaks:
    if case not in _PEAKS:
        _PEAKS[case] = _peaks(case)
    return _PEAKS[case]


def _peaks(case: Case) -> Peaks:
    timeline = case.timeline
    tiers = max((len(charge.tiers) for charge in case.grid.peak_charges), default=0)
    names: list[str] = []
    charges, ratchets, shares, figures = [], [], [], [np.zeros((2 + 2 * tiers, 0))]
    covers = [np.zeros((0, 2), np.int64)]
    for number, charge in enumerate(case.grid.peak_charges):
        periods, steps = timeline.years if charge.per_year else timeline.months, np.flatnonzero(charge.covered)
        bills, bill = np.unique(periods.bill_of_step[steps], return_inverse=True)
        future, period = np.unravel_index(bills, periods.shape)
        when = list(zip(future.tolist(), periods.number[period].tolist(), strict=True))
        covers.append(np.column_stack([steps, len(names) + bill]))
        for billed, earlier, share in () if charge.per_year else _ratchets(charge, when, int(periods.number[0])):
            ratchets.append((len(names) + billed, len(names) + earlier))
            shares.append(share)
        names += [_name(case, charge, *each) for each in when]
        charges += [number] * len(bills)
        times, month = periods.times_a_year[future, period], periods.number[period] % 12
        extra, above = np.zeros((2, tiers, len(bills)))
        for at, tier in enumerate(charge.tiers):
            extra[at], above[at] = tier.extra_per_mw[month] * times, tier.above_mw
        figures.append(np.vstack([periods.probabilities[future], charge.price_per_mw[month] * times, extra, above]))
    probability, price, *tiered = np.hstack(figures)
    extra, above = np.reshape(tiered, (2, tiers, len(names)))
    connections = np.array([charge.connection for charge in case.grid.peak_charges], np.int64)[charges]
    return Peaks(
        tuple(names),
        np.array(charges, np.int64),
        np.array([charge.per_year for charge in case.grid.peak_charges], bool)[charges],
        connections,
        case.grid.import_mw[connections],
        probability,
        price,
        extra,
        above,
        np.concatenate(covers),
        np.array(ratchets, np.int64).reshape(-1, 2),
        np.array(shares),
    )


def _name(case: Case, charge: PeakCharge, future: int, number: int) -> str:
    period = (f"year{number + 1}" if number else "year") if charge.per_year else str(np.datetime64(number, "M"))
    node = case.nodes.ids[case.grid.node[charge.connection]]
    return ".".join([node, charge.name, period, *(one.id for one in case.timeline.futures[future : future + 1])])


def _ratchets(charge: PeakCharge, bills: list[tuple[int, int]], first_month: int) -> list[tuple[int, int, float]]:
    """The months before the horizon are taken to repeat its first twelve."""
    place = {(future, month): at for at, (future, month) in enumerate(bills)}
    found = set()
    for (future, month), billed in place.items():
        for back in range(1, charge.ratchet_months + 1) if charge.ratchet[month % 12] > 0 else ():
            earlier = month - back
            earlier += 12 * max(-((earlier - first_month) // 12), 0)
            if charge.ratchet_from[earlier % 12] and place.get((future, earlier), billed) != billed:
                found.add((billed, place[future, earlier], float(charge.ratchet[month % 12])))
    return sorted(found)
