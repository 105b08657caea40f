"""One kind of PyPSA component as arrays. It notes which attributes were read, so that none is dropped in silence."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from essdesign.formats.names import first_few, word_set
from essdesign.formats.series.types import Flags, Floats

Tables = dict[str, list[dict[str, Any]]]
Mask = Any  # Flags by component, which numpy's stubs type as one flag after any(axis=0)

# They describe a component, serve the AC power flow, or count only beside an attribute that is itself reported.
_WITHOUT_EFFECT = word_set(
    """type carrier unit location control weight model length terrain_factor build_year lifetime
    v_mag_pu_set v_mag_pu_min v_mag_pu_max v_ang_min q_set r g b tap_side tap_position capital_cost overnight_cost
    discount_rate fom_cost p_init start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time
    up_time_before down_time_before maintenance_duration maintenance_pu maintenance_events cyclic_delay
    state_of_charge_initial_per_period cyclic_state_of_charge_per_period e_initial_per_period
    e_cyclic_per_period"""
)
LARGEST = 1e15  # a case takes no larger number, and a limit of this size is meant as none
_NAMES_SHOWN = 3
_MEANINGS = {
    "investment_period": "a period that the network does not have",
    "maintainable": "maintenance to schedule",
    "marginal_cost_quadratic": "a quadratic cost",
    "marginal_cost_storage": "a cost of holding energy",
    "state_of_charge_set": "set levels",
    "e_set": "set levels",
    "p_set": "a set dispatch",
}


def counted(kind: str, names: Sequence[object]) -> str:
    """Such as "4 Links (a, b, c and 1 more)"."""
    shown = first_few([str(name)[:60] for name in names], _NAMES_SHOWN)
    plural = "" if len(names) == 1 else "es" if kind.endswith("s") else "s"
    return f"{len(names):,} {kind}{plural} ({shown})"


@dataclass
class Differences:
    """What a conversion tells the user: the parts that change the answer, and those that do not."""

    faults: list[str] = field(default_factory=list)  # what makes it no network that can be solved
    unmodelled: list[tuple[str, str]] = field(default_factory=list)  # each part, and what stands in its place
    notes: list[str] = field(default_factory=list)
    changed: dict[str, list[str]] = field(default_factory=dict)  # the components, by what was done to them
    needless: str = ""  # the generators that are left out, though they could run
    without_effect: list[str] = field(default_factory=list)  # attributes that PyPSA's objective does not depend on

    def lines(self) -> list[str]:
        found = [f"Not PyPSA's answer: {part}. {instead}." for part, instead in self.unmodelled] + self.notes
        found += [f"{what}: {'; '.join(parts)}." for what, parts in self.changed.items()]
        if self.without_effect:
            found.append(f"Left out, with no effect on the cost: {'; '.join(self.without_effect)}.")
        return found


class Components:
    """The active components of one kind.

    Arrays by snapshot lay the scenarios end to end. Where no component's value varies, they have one row.
    """

    def __init__(self, scenarios: Sequence[Any], kind: str, kept: Flags, told: Differences) -> None:
        """``kept`` marks the snapshots that are converted."""
        self.kind, self.told, self._kept = kind, told, kept
        self._own = [network.c[kind] for network in scenarios]
        self._read = {"name", "active"}
        self._static: dict[str, NDArray[Any]] = {}
        self._by_snapshot: dict[str, Floats] = {}
        self.factors: dict[str, Floats | float] = {}  # by attribute: what it is multiplied by as it is read
        self.names: pd.Index = self._own[0].static.index
        self.idle: Flags = np.zeros(len(self), bool)  # they can do nothing, so nothing about them changes the answer
        nameless, again = self.names.isna() | self.names.isin(["", "nan"]), self.names.duplicated()
        self.refuse(nameless, "no name")
        self.refuse(again, "a name given twice")
        self._rows = np.arange(len(self))
        active = np.ones(len(self), bool)
        if "active" in self._own[0].static and len(self) and not again.any():
            self.static("active")
            active = self._own[0].get_active_assets(next(iter(scenarios[0].periods), None)).to_numpy(bool)
            self.note(~active, "Left out, as not active")
        if "investment_period" in self._own[0].static and len(scenarios[0].periods) and not again.any():
            period = self.numbers("investment_period", may_be_empty=True)
            active = np.isnan(period) | (period == scenarios[0].periods[0])
            self.note(~active, "Left out, as it is for another investment period")
        self._rows = np.flatnonzero(active & ~nameless & ~again)
        self.names, self.idle, self._static = self.names[self._rows], self.idle[self._rows], {}

    def __len__(self) -> int:
        return len(self.names)

    def pypsa_name(self, at: int) -> str:
        return f"{self.kind}:{self.names[at]}"

    def replace(self, attribute: str, values: Floats) -> None:
        """From now on it is read as ``values``, which go by component or by snapshot."""
        (self._static if values.ndim == 1 else self._by_snapshot)[attribute] = values

    def scale(self, factor: Floats | float, *attributes: str) -> None:
        for attribute in attributes:
            self.factors[attribute] = self.factors.get(attribute, 1.0) * factor
            self._by_snapshot.pop(attribute, None)

    def count_as_read(self, *attributes: str) -> None:
        """For those that reach the case through others, as a line's type does through its reactance."""
        self._read.update(attributes)

    def columns(self) -> list[str]:
        return [str(name) for name in self._own[0].static.columns]

    def by_scenario(self, attribute: str) -> NDArray[Any]:
        self._read.add(attribute)
        first, *others = (own.static[attribute] for own in self._own)
        return np.array([first.to_numpy()[self._rows], *(other.reindex(self.names).to_numpy() for other in others)])

    def static(self, attribute: str) -> NDArray[Any]:
        if attribute not in self._static:
            values = self.by_scenario(attribute)
            differs = ((values != values[0]) & (pd.notna(values) | pd.notna(values[0]))).any(axis=0)
            self.unmodelled(differs, f"another {attribute} in each scenario", "The first scenario's is used")
            self._static[attribute] = values[0]
        return self._static[attribute]

    def flags(self, attribute: str) -> Flags:
        return self.static(attribute).astype(bool)

    def numbers(self, attribute: str, may_be_empty: bool = False) -> Floats:
        return self._checked(attribute, self.static(attribute), may_be_empty)

    def numbers_by_scenario(self, attribute: str, may_be_empty: bool = False) -> Floats:
        return self._checked(attribute, self.by_scenario(attribute), may_be_empty)

    def by_snapshot(self, attribute: str, may_be_empty: bool = False) -> Floats:
        if attribute not in self._by_snapshot:
            self._by_snapshot[attribute] = values = self._checked(attribute, self._dense(attribute), may_be_empty)
            if not may_be_empty:
                self.refuse(np.isinf(values).any(axis=0), f"an infinite {attribute}")
                values[np.isinf(values)] = self._default(attribute)
        return self._by_snapshot[attribute]

    def _dense(self, attribute: str) -> NDArray[Any]:
        static, frames = self.by_scenario(attribute), [own.dynamic[attribute] for own in self._own]
        if all(frame.empty for frame in frames) and (
            len(static) == 1 or pd.DataFrame(static).nunique(0, False).max() < 2
        ):
            return static[:1]
        given = [frame.to_numpy() for frame in frames]
        values = np.repeat(static[:, None], self._kept.sum(), axis=1).astype(np.result_type(static, *given), copy=False)
        for own, frame, columns in zip(values, frames, given, strict=True):
            at = self.names.get_indexer(frame.columns)
            if (at >= 0).any():
                own[:, at[at >= 0]] = columns[self._kept][:, at >= 0]
        return np.concatenate(values)

    def only_while(self, acts: Flags, attribute: str) -> None:
        """What it is in the other snapshots cannot matter, so there it is read as in the first in which it ``acts``."""
        if varies(values := self.by_snapshot(attribute)).any():
            self.replace(attribute, np.where(acts, values, values[acts.argmax(axis=0), np.arange(len(self))]))

    def steady(self, attribute: str, pick: Callable[..., Floats] = np.mean, picked: str = "mean") -> Floats:
        """An attribute that may vary in PyPSA, and not in a case."""
        values = self.by_snapshot(attribute)
        self.unmodelled(varies(values), f"{attribute} varying in time", f"Its {picked} is used")
        return np.where(varies(values), pick(values, axis=0), values[0])

    def _checked(self, attribute: str, values: NDArray[Any], may_be_empty: bool = False) -> Floats:
        """A number that is refused reads as the default, so that the other faults are found too."""
        numbers = pd.to_numeric(values.ravel(), errors="coerce").astype(np.float64).reshape(values.shape)
        wrong = np.isnan(numbers) & ~(pd.isna(values) & may_be_empty)
        if wrong.any():
            self.refuse(np.atleast_2d(wrong).any(axis=0), f"a missing number for {attribute}")
            numbers[wrong] = self._default(attribute)
        return numbers * self.factors[attribute] if attribute in self.factors else numbers

    def _default(self, attribute: str) -> float:
        return float(np.nan_to_num(self._own[0].defaults["default"].get(attribute, 0.0), posinf=np.inf, neginf=-np.inf))

    def refuse(self, which: Mask, what: str) -> None:
        if which.any() and (fault := f"there is {what} in {self._counted(which)}.") not in self.told.faults:
            self.told.faults.append(fault)

    def unmodelled(self, which: Mask, what: str, instead: str, even_idle: bool = False) -> None:
        idle = self.idle & (not even_idle)
        if (which & idle).any():
            self.told.without_effect.append(f"{what} in {self._counted(which & idle)} that can do nothing")
        which = which & ~idle
        if which.any() and (entry := (f"{self._counted(which)} with {what}", instead)) not in self.told.unmodelled:
            self.told.unmodelled.append(entry)

    def note(self, which: Mask, what: str) -> None:
        if which.any():
            self.told.changed.setdefault(what, []).append(self._counted(which))

    def _counted(self, which: Mask) -> str:
        return counted(self.kind, list(self.names[which]))

    def check_ramps(self, least_pu: Floats, most_pu: Floats) -> None:
        """A ramp limit that spans the whole range of output never binds."""
        limits = [self.by_snapshot(f"ramp_limit_{way}", may_be_empty=True) for way in ("up", "down")]
        # A limit at start-up or shut-down gives any unit a ramp limit, of at most 1.
        limits += [self.numbers(f"ramp_limit_{way}", True).clip(max=1)[None] for way in ("start_up", "shut_down")]
        tightest = np.fmin.reduce(np.concatenate(limits), axis=0)
        span = most_pu.max(axis=0, initial=0) - least_pu.min(axis=0, initial=0)
        with np.errstate(divide="ignore", invalid="ignore"):  # the first snapshot ramps from p_init
            start = self.numbers("p_init", may_be_empty=True) / self.numbers("p_nom", may_be_empty=True)
        span = np.fmax(span, np.fmax(most_pu[0] - start, start - least_pu[0]))
        self.unmodelled(tightest < span, "ramp limits", "They may ramp freely")

    def check_commitment(self, least_pu: Floats, most_pu: Floats) -> None:
        """A unit that is free to stay on, at no cost and with no output, is as if it were not committable."""
        if not (committable := self.flags("committable")).any():
            return
        costs = [self.numbers("start_up_cost"), self.numbers("shut_down_cost"), *self.by_snapshot("stand_by_cost")]
        down = self.numbers("down_time_before")
        binds = (least_pu > 0).any(axis=0) | (most_pu < 0).any(axis=0) | self.flags("p_nom_extendable")
        binds |= ((down > 0) & (down < self.numbers("min_down_time"))) | (self.numbers("p_nom_mod") > 0)
        binds |= np.isinf(self.numbers("p_nom", may_be_empty=True))
        binds = committable & ((binds & ~self.idle) | np.any(costs, axis=0))
        must_run = ((least_pu > 0) | (most_pu < 0)).any(axis=0) & ~self.flags("p_nom_extendable")
        for which, instead in (
            (must_run, "They can never shut down, so they must run within p_min_pu and p_max_pu in every snapshot"),
            (~must_run, "They start, stop and stand by freely, at no cost"),
        ):
            self.unmodelled(binds & which, "unit commitment (committable)", instead, even_idle=True)
        self.note(committable & ~binds, "Unit commitment is left out, as it costs nothing to stay on with no output")

    def report_unread(self, harmless_curves: Container[str] = ()) -> None:
        """Every input that is not at its default and was not read, those of a later PyPSA included."""
        defaults, idle = self._own[0].defaults, []
        for attribute in defaults.index[defaults.status.str.startswith("Input")]:
            if attribute in self._read or not (given := self._given(attribute)).any():
                continue
            if attribute in _WITHOUT_EFFECT:
                idle.append(f"{attribute} ({given.sum():,})")
                continue
            what = (
                f"{_MEANINGS[attribute]} ({attribute})" if attribute in _MEANINGS else f"{attribute} not at its default"
            )
            self.unmodelled(
                given, what, f"They are kept, without the {attribute}", even_idle=attribute.endswith("_set")
            )
        own_columns = [name for name in self.columns() if name not in defaults.index and name not in self._read]
        if own_columns and len(self):
            idle.append(counted("column", own_columns) + " that PyPSA does not know")
        if idle:
            self.told.without_effect.append(f"{self.kind} {', '.join(idle)}")
        for own in self._own:
            for attribute, curves in own.piecewise.items():
                curved = self.names.isin(curves.columns.get_level_values(0))
                if attribute in harmless_curves:
                    self.note(curved, f"A piecewise {attribute} is left out, as no cap counts it")
                else:
                    self.unmodelled(curved, f"a piecewise {attribute}", "The curve is left out", even_idle=True)

    def _given(self, attribute: str) -> Flags:
        default, given = self._own[0].defaults.at[attribute, "default"], np.zeros(len(self), bool)
        for own in self._own:
            for values in (own.static.get(attribute), own.dynamic.get(attribute)):
                if values is not None and not values.empty:
                    held = np.atleast_2d(values.to_numpy())
                    differs = (held != default) & pd.notna(held) & (held != "" if held.dtype == object else True)
                    given |= self.names.isin(values.axes[-1][differs.any(axis=0)])
        return given


def ever(by_snapshot: NDArray[Any]) -> Mask:
    return by_snapshot.any(axis=0)


def varies(by_snapshot: Floats) -> Mask:
    return (by_snapshot != by_snapshot[0]).any(axis=0)


def free_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "+"
    return name
