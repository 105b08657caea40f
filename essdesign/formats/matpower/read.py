"""Turns a MATPOWER case into a Document, by the conventions of MATPOWER's own DC optimal power flow."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.document import Document, Row
from essdesign.formats.matpower.costs import Block, Curve, piecewise_curve, polynomial_curve
from essdesign.formats.matpower.notes import BUS_TIE_PU, conversion_notes
from essdesign.formats.matpower.script import COLUMNS, Script, read_script
from essdesign.formats.text import decode, read_bytes

ISOLATED = 4
PIECEWISE, POLYNOMIAL = 1, 2


# The columns that are read. Only a limit may be infinite, and only the angle limits may be missing.
_NEEDED = {
    "bus": "BUS_I BUS_TYPE PD GS",
    "gen": "GEN_BUS GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_X RATE_A RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PMIN PMAX LOSS0 LOSS1",
}
_LIMITS = ("PMAX", "PMIN", "RATE_A", "RATE_C", "ANGMIN", "ANGMAX")


def read_matpower(path: Path) -> tuple[Document, list[str]]:
    """The case, and sentences that say what was changed or left out."""
    script = read_script(decode(read_bytes(path), Place(str(path)), mend=True)[0], str(path))
    converter = _Converter(script, path)
    document = converter.document()
    if converter.faults:
        raise InputError(sorted(converter.faults, key=lambda fault: (fault.place and fault.place.line) or 0))
    return document, list(conversion_notes(script, converter.concerned, converter.curves))


class _Converter:
    def __init__(self, script: Script, path: Path) -> None:
        self.script, self.path = script, path
        self.faults: list[Fault] = []
        self.concerned: defaultdict[str, list[object]] = defaultdict(list)  # by the note that they get
        self.curves: list[Curve] = []
        self.connected: dict[float, bool] = {}  # by bus number
        self.line_ids: Counter[str] = Counter()
        missing = [name for name in ("baseMVA", "bus") if not (name in script.tables and script.tables[name].lines)]
        if missing:
            raise InputError(f"this is not a MATPOWER case: it has no mpc.{missing[0]}.", Place(script.file))
        self.base_mva = float(script.tables["baseMVA"].values[0, 0])
        if not 0 < self.base_mva < math.inf:
            raise InputError("baseMVA must be above 0.", Place(script.file, script.tables["baseMVA"].lines[0]))

    def document(self) -> Document:
        nodes = list(self._nodes())
        if self.faults:
            raise InputError(self.faults)  # every row that names a faulty bus would only repeat it
        tables = {
            "nodes": nodes,
            "generators": list(self._generators(sum(abs(row.values.get("demand_mw", 0)) for row in nodes))),
            "lines": [*self._lines(), *self._dc_lines()],
        }
        description = f"Converted from the MATPOWER file {self.path.name}."
        return Document(
            top=self._row(1, format=1, name=self.script.name or self.path.stem, description=description),
            settings=self._row(self.script.tables["baseMVA"].lines[0], base_mva=self.base_mva),
            tables={name: rows for name, rows in tables.items() if rows},
            files=(self.path,),
        )

    def _row(self, line: int, **values: Any) -> Row:
        tidy = {name: _tidy(value) for name, value in values.items() if value is not None}
        if not all(isinstance(value, str) or math.isfinite(value) for value in tidy.values()):
            self._fault(line, "the numbers in this row are too large to work with.")
        return Row(tidy, Place(self.script.file, line), self.path)

    def _fault(self, line: int, message: str) -> None:
        self.faults.append(Fault(Place(self.script.file, line), message))

    def _records(self, table: str) -> Iterator[tuple[int, int, dict[str, float]]]:
        """Each sound row: its number from 1, its line, and the columns that are needed, by name."""
        matrix = self.script.tables.get(table)
        if matrix is None or not matrix.lines:
            return
        names = COLUMNS[table].split()
        width = self.script.width(table)
        if table == "branch" and self.script.is_version_1:
            width = min(width, names.index("ANGMIN"))
        places = {name: names.index(name) for name in _NEEDED[table].split()}
        least = 1 + max(place for name, place in places.items() if not name.startswith("ANG"))
        if width < least:
            message = f"the {table} table needs at least {least} columns, and has {width}."
            raise InputError([*self.faults, Fault(Place(self.script.file, matrix.lines[0]), message)])
        for number, (line, cells) in enumerate(zip(matrix.lines, matrix.values.tolist(), strict=True), 1):
            record = {name: cells[place] if place < width else 0.0 for name, place in places.items()}
            odd = (name for name, value in record.items() if not math.isfinite(value))
            unfit = [name for name in odd if name not in _LIMITS or math.isnan(record[name])]
            for name in unfit:
                self._fault(line, f"{name} (column {places[name] + 1}) must be a number, not {record[name]}.")
            if not unfit:
                yield number, line, record

    def _nodes(self) -> Iterator[Row]:
        for _, line, bus in self._records("bus"):
            name = _bus_id(bus["BUS_I"])
            if bus["BUS_I"] in self.connected:
                self._fault(line, f"bus {name} is given twice.")
            self.connected[bus["BUS_I"]] = bus["BUS_TYPE"] != ISOLATED
            if bus["BUS_TYPE"] == ISOLATED:
                self.concerned["isolated"].append(name)
                continue
            if bus["GS"]:
                self.concerned["shunts"].append(name)
            yield self._row(line, id=name, demand_mw=bus["PD"] + bus["GS"] or None)

    def _are_connected(self, line: int, *buses: float) -> bool:
        for bus in buses:
            if bus not in self.connected:
                self._fault(line, f"there is no bus {_bus_id(bus)} in the bus table.")
        return all(self.connected.get(bus) for bus in buses)

    def _generators(self, demand_mw: float) -> Iterator[Row]:
        units = list(self._records("gen"))
        limits = (abs(unit[limit]) for _, _, unit in units for limit in ("PMIN", "PMAX"))
        plenty_mw = demand_mw + sum(filter(math.isfinite, limits))
        capacity_mw = sum(min(max(unit["PMAX"], 0), plenty_mw) for _, _, unit in units if unit["GEN_STATUS"] > 0)
        loading = (demand_mw, demand_mw / capacity_mw if 0 < demand_mw < capacity_mw else 1.0)
        for number, line, unit in units:
            name, low, high = f"G{number}", unit["PMIN"], unit["PMAX"]
            if not self._are_connected(line, unit["GEN_BUS"]):
                continue
            if unit["GEN_STATUS"] <= 0:
                self.concerned["units off"].append(name)
                continue
            if low > high or low == math.inf or high == -math.inf:
                self._fault(line, f"generator {number} has its minimum, {low:g} MW, above its maximum, {high:g} MW.")
                continue
            with np.errstate(all="ignore"):
                curve = self._curve(number, max(low, -plenty_mw), min(high, plenty_mw), loading)
            unlimited = high == math.inf and len(curve.blocks) == 1
            if low == -math.inf or (high == math.inf and not unlimited):
                self.concerned["unlimited"].append(name)
            if not curve.convex:
                self.concerned["not convex"].append(name)
            self.curves.append(curve)
            for block_name, block in _named(name, curve.blocks):
                cut_off = {
                    "capacity_mw": high == math.inf and not unlimited and block is curve.blocks[-1],
                    "min_mw": low == -math.inf and block is curve.blocks[0],
                }
                yield self._row(
                    line,
                    id=block_name,
                    node=_bus_id(unit["GEN_BUS"]),
                    capacity_mw=None if unlimited else block.max_mw,
                    cost_per_mwh=block.cost_per_mwh or None,
                    min_mw=block.min_mw or None,
                    stand_in=" and ".join(field for field, is_cut in cut_off.items() if is_cut) or None,
                )

    def _curve(self, number: int, low_mw: float, high_mw: float, loading: tuple[float, float]) -> Curve:
        free = Curve([Block(low_mw, high_mw, 0)])
        costs, units = self.script.tables.get("gencost"), len(self.script.tables["gen"].lines)
        if costs is None or not costs.lines:
            return free
        # A second set of rows holds the costs of reactive power.
        if len(costs.lines) not in (units, 2 * units):
            message = f"gencost has {len(costs.lines)} rows for {units} generators. It needs one for each."
            raise InputError([*self.faults, Fault(Place(self.script.file, costs.lines[0]), message)])
        line, cells = costs.lines[number - 1], costs.values[number - 1].tolist()
        model, start_up, shut_down, count = (cells + [math.nan] * 4)[:4]
        if model not in (PIECEWISE, POLYNOMIAL):
            self._fault(line, f"the cost model must be 1 (piecewise linear) or 2 (polynomial), not {model:g}.")
            return free
        wanted = count * (2 if model == PIECEWISE else 1)
        if count not in range(1000) or len(data := cells[4 : 4 + int(wanted)]) < wanted or not np.isfinite(data).all():
            self._fault(line, f"this cost row does not hold the {wanted:g} numbers that its fourth column announces.")
            return free
        if start_up or shut_down:
            self.concerned["start-up"].append(f"G{number}")
        if model == POLYNOMIAL:
            return polynomial_curve(data, low_mw, high_mw, *loading)
        if count < 2 or (np.diff(data[::2]) <= 0).any():
            self._fault(line, "a piecewise linear cost needs two or more points, with rising MW.")
            return free
        return piecewise_curve(data[::2], data[1::2], low_mw, high_mw)

    def _ends(self, kind: str, line: int, branch: dict[str, float]) -> dict[str, str] | None:
        """The id and nodes of a branch that takes part. Parallel ones are counted whether in service or not."""
        start, end = _bus_id(branch["F_BUS"]), _bus_id(branch["T_BUS"])
        name = f"{kind}{start}-{end}"
        self.line_ids[name] += 1
        name += f"_{self.line_ids[name]}" if self.line_ids[name] > 1 else ""
        if not self._are_connected(line, branch["F_BUS"], branch["T_BUS"]):
            return None
        if not branch["BR_STATUS"] or start == end:
            self.concerned["loops" if branch["BR_STATUS"] else "branches off"].append(name)
            return None
        return {"id": name, "from": start, "to": end}

    def _lines(self) -> Iterator[Row]:
        for _, line, branch in self._records("branch"):
            if ends := self._ends("L", line, branch):
                for rating in ("RATE_A", "RATE_C"):
                    if branch[rating] < 0:
                        self._fault(line, f"{rating} must be 0 (no limit) or more, not {branch[rating]:g}.")
                if not (reactance := branch["BR_X"] * (branch["TAP"] or 1)):
                    self.concerned["ties"].append(ends["id"])
                capacity = self._capacity(ends["id"], branch, reactance)
                yield self._row(
                    line,
                    **ends,
                    reactance_pu=reactance or BUS_TIE_PU,
                    capacity_mw=capacity,
                    emergency_capacity_mw=self._emergency_capacity(ends["id"], branch["RATE_C"], capacity),
                    phase_shift_deg=branch["SHIFT"] or None,
                )

    def _capacity(self, name: str, branch: dict[str, float], reactance: float) -> float | None:
        """The rating, or the flow at the largest angle difference allowed where that is less."""
        rating = branch["RATE_A"] or math.inf
        low, high = branch["ANGMIN"], branch["ANGMAX"]
        if reactance and (low or high):
            mw_a_degree = math.radians(self.base_mva / abs(reactance))
            back = min(rating, math.inf if low <= -360 else (branch["SHIFT"] - low) * mw_a_degree)
            forth = min(rating, math.inf if high >= 360 else (high - branch["SHIFT"]) * mw_a_degree)
            if back != forth:
                self.concerned["one-sided"].append(name)
            if max(back, forth) < rating:
                self.concerned["angles"].append(name)
                rating = max(back, forth, 0)
        return rating if rating < math.inf else None

    def _emergency_capacity(self, name: str, rating: float, capacity: float | None) -> float | None:
        """Most files with a RATE_C of 0 have just not filled it in, and no limit would let any outage pass."""
        if 0 < rating < math.inf:
            return None if rating == capacity else rating
        if capacity is not None:
            self.concerned["no emergency"].append(name)
        return None

    def _dc_lines(self) -> Iterator[Row]:
        for _, line, link in self._records("dcline"):
            if ends := self._ends("DC", line, link):
                if link["PMIN"] != -link["PMAX"]:
                    self.concerned["one-sided"].append(ends["id"])
                if link["LOSS0"] or link["LOSS1"]:
                    self.concerned["losses"].append(ends["id"])
                rating = max(abs(link["PMIN"]), abs(link["PMAX"]))
                yield self._row(line, **ends, capacity_mw=rating if rating < math.inf else None)


def _named(unit: str, blocks: list[Block]) -> Iterator[tuple[str, Block]]:
    if len(blocks) == 1:
        yield unit, blocks[0]
        return
    has_minimum = blocks[0].min_mw == blocks[0].max_mw
    for number, block in enumerate(blocks, 0 if has_minimum else 1):
        yield f"{unit}_{number or 'min'}", block


def _bus_id(number: float) -> str:
    return f"{number:.15g}"


def _tidy(value: Any) -> Any:
    """Drops the noise of binary arithmetic, so that 0.0839 × 1.03 is written as 0.086417."""
    if isinstance(value, str):
        return value
    number = float(f"{value:.14g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
