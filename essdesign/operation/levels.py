"""What the controller takes each billed peak to be, at the least."""

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.model.peaks import Peaks


class Levels:
    def __init__(self, peaks: Peaks) -> None:
        self._peaks, self._covers = peaks, peaks.covers[np.argsort(peaks.covers[:, 0], kind="stable")]
        self._steps = self._covers[:, 0].copy()
        self.reached_mw = np.zeros(len(peaks))
        self.expected_mw = np.zeros(len(peaks))  # what the usual days to come will make it anyway

    @property
    def least_mw(self) -> Floats:
        return np.maximum(self.reached_mw, self.expected_mw)

    def covers(self, start: int, stop: int) -> tuple[Ints, Ints]:
        """Steps, and the peak that covers each."""
        step, peak = self._covers[slice(*np.searchsorted(self._steps, [start, stop]))].T
        return step, peak

    def note(self, start: int, import_mw: Floats) -> None:
        """The imports by (step from ``start``, connection) have happened."""
        step, peak = self.covers(start, start + len(import_mw))
        np.maximum.at(self.reached_mw, peak, import_mw[step - start, self._peaks.connection[peak]])

    def share_within(self, start: int, stop: int, end: int) -> Floats:
        """By peak: of its steps from ``start`` to ``end``, the share before ``stop``."""
        within, left = (np.bincount(self.covers(start, last)[1], minlength=len(self._peaks)) for last in (stop, end))
        return within / np.maximum(left, 1)

    def expect(self, peak_mw: Floats, seen: Flags) -> None:
        """A peak that is further off is taken to be like the last of its kind, so that ratchets are not overrated."""
        charge = self._peaks.charge
        self.expected_mw[:] = 0
        for peak in np.flatnonzero(seen):
            is_later = (charge == charge[peak]) & (np.arange(len(charge)) >= peak)
            self.expected_mw[is_later] = peak_mw[peak]

    def ceiling_mw(self, start: int, stop: int) -> Floats:
        """By step: the lowest of the peaks that cover it, or inf."""
        ceiling, (step, peak) = np.full(stop - start, np.inf), self.covers(start, stop)
        np.minimum.at(ceiling, step - start, self.least_mw[peak])
        return ceiling
