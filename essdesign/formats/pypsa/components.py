"""One kind of PyPSA component as arrays. It notes which attributes were read, so that none is dropped in silence."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from essdesign._errors import InputError, Place
from essdesign.formats.names import word_set
from essdesign.formats.series.types import Flags, Floats

Tables = dict[str, list[dict[str, Any]]]
Mask = Any  # Flags by component, which numpy's stubs type as one flag after any(axis=0)

# They describe a component, serve the AC power flow, or count only beside an attribute that is itself reported.
_WITHOUT_EFFECT = word_set(
    """type carrier unit location control weight model length terrain_factor build_year lifetime
    v_mag_pu_set v_mag_pu_min v_mag_pu_max v_ang_min q_set r g b tap_side tap_position capital_cost overnight_cost
    discount_rate fom_cost spill_cost p_init start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time
    up_time_before down_time_before maintenance_duration maintenance_pu maintenance_events cyclic_delay
    state_of_charge_initial_per_period cyclic_state_of_charge_per_period e_initial_per_period
    e_cyclic_per_period"""
)
_NAMES_SHOWN = 3
_MEANINGS = {
    "committable": "unit commitment",
    "maintainable": "maintenance to schedule",
    "marginal_cost_quadratic": "a quadratic cost",
    "e_sum_min": "a least total output",
    "e_sum_max": "a cap on total output",
    "state_of_charge_set": "set levels",
    "e_set": "set levels",
    "p_set": "a set dispatch",
    "inflow": "natural inflow",
}


def counted(kind: str, names: Sequence[object]) -> str:
    """Such as "4 Links (a, b, c and 1 more)"."""
    shown = ", ".join(str(name)[:60] for name in names[:_NAMES_SHOWN])
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    plural = "" if len(names) == 1 else "es" if kind.endswith("s") else "s"
    return f"{len(names):,} {kind}{plural} ({shown}{more})"


@dataclass
class Differences:
    """What a conversion tells the user: the parts that change the answer, and those that do not."""

    unmodelled: list[tuple[str, str]] = field(default_factory=list)  # each part, and what stands in its place
    notes: list[str] = field(default_factory=list)
    changed: dict[str, list[str]] = field(default_factory=dict)  # the components, by what was done to them
    without_effect: list[str] = field(default_factory=list)  # attributes that PyPSA's objective does not depend on

    def lines(self) -> list[str]:
        found = [f"Not PyPSA's answer: {part}. {instead}." for part, instead in self.unmodelled] + self.notes
        found += [f"{what}: {'; '.join(parts)}." for what, parts in self.changed.items()]
        if self.without_effect:
            found.append(f"Left out, with no effect on the cost: {'; '.join(self.without_effect)}.")
        return found


class Components:
    """The active components of one kind. Arrays by snapshot lay the scenarios end to end."""

    def __init__(self, scenarios: Sequence[Any], kind: str, kept: Flags, place: Place, told: Differences) -> None:
        """``kept`` marks the snapshots that are converted."""
        self.kind, self.place, self.told = kind, place, told
        self._scenarios, self._kept = scenarios, kept
        self._own = [network.c[kind] for network in scenarios]
        self._read = {"name", "active"}
        self.constant = 0.0  # a year: what PyPSA's objective counts for taking p_nom to p_nom_min. `sizes_of` sets it
        self.names: pd.Index = self._own[0].static.index
        self.refuse(self.names.isna() | self.names.isin(["", "nan"]), "no name")
        self.refuse(self.names.duplicated(), "a name given twice")
        if "active" in self._own[0].static and len(self.names):
            self.static("active")
            active = self._own[0].get_active_assets(next(iter(scenarios[0].periods), None)).to_numpy(bool)
            self.note(~active, "Left out, as not active")
            self.keep(active)

    def __len__(self) -> int:
        return len(self.names)

    def keep(self, which: Flags) -> None:
        self.names = self.names[which]

    def count_as_read(self, *attributes: str) -> None:
        """For those that reach the case through others, as a line's type does through its reactance."""
        self._read.update(attributes)

    def columns(self) -> list[str]:
        return [str(name) for name in self._own[0].static.columns]

    def static(self, attribute: str) -> NDArray[Any]:
        self._read.add(attribute)
        first, *others = (own.static.loc[self.names, attribute] for own in self._own)
        differs = np.zeros(len(self), bool)
        for other in others:
            differs |= ((first != other) & (first.notna() | other.notna())).to_numpy()
        self.unmodelled(differs, f"another {attribute} in each scenario", "The first scenario's is used")
        return first.to_numpy()

    def numbers(self, attribute: str, may_be_empty: bool = False) -> Floats:
        return self._checked(attribute, self.static(attribute), may_be_empty)

    def by_snapshot(self, attribute: str, may_be_empty: bool = False) -> Floats:
        self._read.add(attribute)
        frames = (network.get_switchable_as_dense(self.kind, attribute) for network in self._scenarios)
        values = np.concatenate([frame[self.names].to_numpy()[self._kept] for frame in frames])
        values = self._checked(attribute, values, may_be_empty)
        self.refuse(np.isinf(values).any(axis=0) & (not may_be_empty), f"an infinite {attribute}")
        return values

    def steady(self, attribute: str, pick: Callable[..., Floats] = np.mean, picked: str = "mean") -> Floats:
        """An attribute that may vary in PyPSA, and not in a case."""
        values = self.by_snapshot(attribute)
        varies = (values != values[0]).any(axis=0)
        self.unmodelled(varies, f"{attribute} varying in time", f"Its {picked} is used")
        return np.where(varies, pick(values, axis=0), values[0])

    def _checked(self, attribute: str, values: NDArray[Any], may_be_empty: bool) -> Floats:
        numbers = pd.to_numeric(values.ravel(), errors="coerce").astype(np.float64).reshape(values.shape)
        wrong = np.isnan(numbers) & ~(pd.isna(values) & may_be_empty)
        self.refuse(np.atleast_2d(wrong).any(axis=0), f"a missing number for {attribute}")
        return numbers

    def refuse(self, which: Mask, what: str) -> None:
        if which.any():
            raise InputError(f"there is {what} in {self._counted(which)}.", self.place)

    def unmodelled(self, which: Mask, what: str, instead: str) -> None:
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
        self.unmodelled(tightest < span, "ramp limits", "They are left out")

    def report_unread(self) -> None:
        """Every input that is not at its default and was not read, those of a later PyPSA included."""
        defaults, idle = self._own[0].defaults, []
        for attribute in defaults.index[defaults.status.str.startswith("Input")]:
            if attribute in self._read or not (given := self._given(attribute)).any():
                continue
            if attribute in _WITHOUT_EFFECT:
                idle.append(f"{attribute} ({given.sum():,})")
            elif attribute in _MEANINGS:
                self.unmodelled(given, f"{_MEANINGS[attribute]} ({attribute})", "That is left out")
            else:
                self.unmodelled(given, f"{attribute} not at its default", "That is left out")
        own_columns = [name for name in self.columns() if name not in defaults.index and name not in self._read]
        if own_columns and len(self):
            idle.append(counted("column", own_columns) + " that PyPSA does not know")
        if idle:
            self.told.without_effect.append(f"{self.kind} {', '.join(idle)}")
        for own in self._own:
            for attribute, curves in own.piecewise.items():
                curved = self.names.isin(curves.columns.get_level_values(0))
                self.unmodelled(curved, f"a piecewise {attribute}", "The curve is left out")

    def _given(self, attribute: str) -> Flags:
        default, given = self._own[0].defaults.at[attribute, "default"], np.zeros(len(self), bool)
        for own in self._own:
            for values in (own.static.get(attribute), own.dynamic.get(attribute)):
                if values is not None and not values.empty:
                    differs = (values != default) & values.notna() & (values != "")
                    differs = differs if differs.ndim == 1 else differs.any()
                    given |= differs.reindex(self.names, fill_value=False).to_numpy(bool)
        return given


def free_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "+"
    return name
