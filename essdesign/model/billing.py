"""The peaks that are billed: one for each window of peak charges and each calendar month, or year, of each future."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from essdesign.case.types import Case, Floats, Ints, PeakCharge

_PEAKS: WeakKeyDictionary[Case, "Peaks"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Peaks:
    names: tuple[str, ...]
    connection: Ints
    yearly_cost_per_mw: Floats
    covers: Ints  # rows of (step, peak)
    ratchets: Ints  # rows of (peak billed, earlier peak)
    ratchet_share: Floats  # by row of ratchets


def peaks_of(case: Case) -> Peaks:
    if case not in _PEAKS:
        _PEAKS[case] = _peaks(case)
    return _PEAKS[case]


def _peaks(case: Case) -> Peaks:
    timeline = case.timeline
    costs: list[float] = []
    names, connections, ratchets, shares = [], [], [], []
    covers = [np.zeros((0, 2), np.int64)]
    for charge in case.grid.peak_charges:
        periods, steps = timeline.years if charge.per_year else timeline.months, np.flatnonzero(charge.covered)
        bills, bill = np.unique(periods.bill_of_step[steps], return_inverse=True)
        future, period = np.unravel_index(bills, periods.shape)
        when = list(zip(future.tolist(), periods.number[period].tolist(), strict=True))
        covers.append(np.column_stack([steps, len(costs) + bill]))
        for billed, earlier, share in () if charge.per_year else _ratchets(charge, when, int(periods.number[0])):
            ratchets.append((len(costs) + billed, len(costs) + earlier))
            shares.append(share)
        names += [_name(case, charge, *each) for each in when]
        connections += [charge.connection] * len(bills)
        times = periods.times_a_year[future, period] * periods.probabilities[future]
        costs += (charge.price_per_mw[periods.number[period] % 12] * times).tolist()
    return Peaks(
        tuple(names),
        np.array(connections, np.int64),
        np.array(costs),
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
