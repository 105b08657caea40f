"""Lazy constraints: a line's limit, in normal running or after an outage, is a row only in the steps that need it.

Such a limit is a weighted sum of a program's first rows, its carriers. On shift factors they are the nodes' balances,
whose surplus is the injection. Where flows have columns, they are the branches' flows. A program with fewer limits
relaxes the model, so its bounds hold, and its schedule counts once it overloads nothing.

The cuts of backup go the same way, on a program's last rows: see backup/cuts.py.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from essdesign.case.types import Case, Flags, Floats, Ints
from essdesign.model.backup.cuts import ROWS, CutPool, with_cuts
from essdesign.model.line_limit import limit_mw
from essdesign.model.program import Block, Program, places
from essdesign.model.shift_factors import branches_of
from essdesign.model.units import units_of

NO_LIMITS = np.zeros(0, np.int64)
_CHUNK = 24  # steps whose largest flows screen the outages together
_SMALLEST_FACTOR = 1e-10


class Limits:
    """The limits that are ``enforced`` are a sorted array of codes, each for a (step, outage, line, direction).

    Outage 0 is none. After those, a step's codes are the numbers of its blackouts' cuts.
    """

    def __init__(self, case: Case, shift_factors: bool) -> None:
        self.case, self.shift_factors, self.branches = case, shift_factors, branches_of(case)
        self.lines, self.unit = self.branches.lines, units_of(case).power
        self.circuits = case.lines.circuits[self.lines]
        self.lost = (
            np.union1d(self.branches.in_a_loop, np.flatnonzero(self.circuits > 1)) if case.outages else NO_LIMITS
        )
        self.lost = self.lost[case.lines.outage[self.lines[self.lost]]]
        self.cuts, self._first_cut = CutPool.of(case), 2 * max(len(self.lines), 1) * (len(self.lost) + 1)
        self.a_step = self._first_cut + 2**32 * case.has_guarantee  # codes
        self.carriers = len(case.nodes.ids) if shift_factors else len(self.branches.reactance) * case.outages

    @cached_property
    def outage_factors(self) -> Floats:
        """By (line, outage), with zeros for outage 0."""
        factors = np.zeros((len(self.lines), len(self.lost) + 1))
        if len(self.lost):
            factors[:, 1:] = self.branches.outage_factors(self.lost, self.circuits[self.lost])[: len(self.lines)]
        return factors

    def code(self, step: Ints, outage: Ints | int, line: Ints, backward: Flags) -> Ints:
        return step * self.a_step + (outage * len(self.lines) + line) * 2 + backward

    def decode(self, enforced: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        """The step, the outage, the place in ``lines``, and the sign of the flow."""
        outage, line = np.divmod(enforced % self.a_step // 2, max(len(self.lines), 1))
        return enforced // self.a_step, outage, line, np.where(enforced % 2, -1.0, 1.0)

    def of_lines(self, codes: Ints) -> Flags:
        return codes % self.a_step < self._first_cut

    def cut_code(self, step: Ints, number: Ints) -> Ints:
        return step * self.a_step + self._first_cut + number

    def decode_cuts(self, codes: Ints) -> tuple[Ints, Ints]:
        """The step at whose end the blackout starts, and the cut's number."""
        return codes // self.a_step, codes % self.a_step - self._first_cut

    def sides(self, codes: Ints) -> Floats:
        """By code: the most that its weighted sum of carriers, or of states, may be."""
        of_lines, sides = self.of_lines(codes), np.zeros(len(codes))
        if of_lines.any():
            keys, key = np.unique(codes[of_lines] % self.a_step, return_inverse=True)
            sides[of_lines] = (
                self.limit(codes[of_lines], np.zeros(len(self.case.lines.ids))) - self.weights(keys)[1][key]
            )
        sides[~of_lines] = -self.cuts.least(self.decode_cuts(codes[~of_lines])[1])
        return sides

    def within(self, enforced: Ints, steps: Ints) -> Flags:
        return places(steps, enforced // self.a_step)[1]

    def flows(self, carried: Floats) -> Floats:
        """By (step, line with a reactance)."""
        return (self.branches.flows(carried) if self.shift_factors else carried)[:, : len(self.lines)]

    def capacity(self, outage: Ints, line: Ints) -> Floats:
        lines = self.case.lines
        return np.where(outage > 0, lines.emergency_capacity_mw[self.lines[line]], lines.capacity_mw[self.lines[line]])

    def profile(self, codes: Ints) -> Floats:
        """By code: what a MW of its line's capacity counts for in its step."""
        step, _, line, _ = self.decode(codes)
        return self.case.lines.capacity_profile[step, self.lines[line]]

    def limit(self, codes: Ints, added_mw: Floats) -> Floats:
        _, outage, line, _ = self.decode(codes)
        return limit_mw(self.capacity(outage, line) + added_mw[self.lines[line]], self.profile(codes))

    def weights(self, keys: Ints) -> tuple[Floats, Floats]:
        """For codes of step 0: the weights by (key, carrier), and the flow that phase shifts add to their sum."""
        _, outage, line, sign = self.decode(keys)
        lost, share = np.append(0, self.lost)[outage], self.outage_factors[line, outage]
        branches = np.union1d(line, lost)
        if self.shift_factors:
            factors, offset = self.branches.shift_factors(branches), self.branches.circulating_mw
        else:
            factors, offset = (branches[:, None] == np.arange(self.carriers)) * 1.0, np.zeros(self.carriers)
        weights = factors[np.searchsorted(branches, line)] + share[:, None] * factors[np.searchsorted(branches, lost)]
        weights[np.abs(weights) < _SMALLEST_FACTOR] = 0
        return sign[:, None] * weights, sign * (offset[line] + share * offset[lost])

    def loading(self, enforced: Ints, flows: Floats, steps: Ints, added_mw: Floats) -> Floats:
        """By enforced limit: the share of it that the flows of these steps use."""
        step, outage, line, sign = self.decode(enforced)
        lost, at = np.append(0, self.lost)[outage], np.searchsorted(steps, step)
        flow = flows[at, line] + self.outage_factors[line, outage] * flows[at, lost]
        return self._share(sign * flow, self.limit(enforced, added_mw))

    def _share(self, flow: Floats, capacity: Floats) -> Floats:
        """A limit of 0 counts as used up, and a solver's rounding as no overload."""
        floor = self.unit * 1e-3
        return (flow + floor - 2e-7 * self.unit) / (capacity + floor)

    def loaded(self, flows: Floats, steps: Ints, added_mw: Floats, share: float, most: int, enforced: Ints) -> Ints:
        """The limits of which the flows use more than this share: the ``most`` worst of each step that are
        not yet enforced, one a line."""
        each = np.arange(len(self.lines))
        ratings = [self.capacity(each * 0 + at, each) + added_mw[self.lines] for at in (0, 1)]
        found, length = [NO_LIMITS], _CHUNK if len(self.lost) else 1000
        for start in range(0, len(flows), length):
            chunk, own = flows[start : start + length], steps[start : start + length]
            size, profile = np.abs(chunk).max(axis=0), self.case.lines.capacity_profile[own]
            normal, emergency = (limit_mw(rating, profile.min(axis=0)[self.lines]) for rating in ratings)
            line = np.flatnonzero(self._share(size, normal) > share) if self.shift_factors else NO_LIMITS
            outage = 0 * line
            if len(self.lost):
                worst = size[:, None] + np.abs(self.outage_factors[:, 1:]) * size[self.lost]
                after, lost = np.nonzero(self._share(worst, emergency[:, None]) > share)
                line, outage = np.append(line, after), np.append(outage, lost + 1)
            flow = chunk[:, line] + self.outage_factors[line, outage] * chunk[:, np.append(0, self.lost)[outage]]
            rating = np.where(outage > 0, ratings[1][line], ratings[0][line])
            loading = self._share(np.abs(flow), limit_mw(rating, profile[:, self.lines[line]]))
            step, pair = np.nonzero(loading > share)
            codes = self.code(own[step], outage[pair], line[pair], flow[step, pair] < 0)
            new = ~places(enforced, codes)[1]
            step, pair, codes = step[new], pair[new], codes[new]
            order = np.lexsort((-loading[step, pair], step))
            step, pair, codes = step[order], pair[order], codes[order]
            kept = np.sort(np.unique(step * len(each) + line[pair], return_index=True)[1])
            kept = kept[np.arange(len(kept)) - np.searchsorted(step[kept], step[kept]) < most]
            found.append(codes[kept])
        return np.sort(np.concatenate(found))

    def every(self, steps: Ints) -> Ints:
        """All limits after outages that can be met, as an exported model has them."""
        line, outage = np.nonzero(np.ones_like(self.outage_factors[:, 1:], bool))
        shuts = (self.case.lines.capacity_profile.min(axis=0) == 0)[self.lines[line]]
        real = (line != self.lost[outage]) | (self.circuits[line] > 1)
        real &= np.isfinite(self.capacity(outage + 1, line)) | shuts
        codes = self.code(steps[:, None, None], outage[real, None] + 1, line[real, None], np.array([False, True]))
        return np.sort(codes[np.isfinite(self.limit(codes, np.zeros(len(self.case.lines.ids))))])


@dataclass(frozen=True, eq=False)
class LazyProgram:
    """A program whose first rows are the carriers of its ``steps``, and its last their states."""

    program: Program
    limits: Limits
    steps: Ints  # in order
    added_column: Ints  # by line: the column of its upgrade, or -1...
    added_mw: Floats  # ...and an upgrade that is fixed

    @property
    def count(self) -> int:
        return len(self.steps) * self.limits.carriers

    @property
    def state_count(self) -> int:
        return len(self.steps) * self.limits.cuts.width

    @property
    def is_lazy(self) -> bool:
        return bool(self.count or self.state_count)

    def states(self, values: Floats) -> Floats:
        """By (step, figure)."""
        states = self.program.matrix @ values - self.program.row_lower
        return states[len(states) - self.state_count :].reshape(len(self.steps), -1)

    def short_mwh(self, cuts: Ints, states: Floats) -> Floats:
        """By how much these states break each cut."""
        return -self.limits.sides(cuts) - self._cut_weights(cuts) @ states.ravel()

    def _cut_weights(self, cuts: Ints) -> sparse.csr_array:
        step, number = self.limits.decode_cuts(cuts)
        return self.limits.cuts.weights(number, np.searchsorted(self.steps, step), len(self.steps))

    def upgrades(self, values: Floats) -> Floats:
        return self.added_mw + (np.where(self.added_column < 0, 0.0, values[self.added_column]) if len(values) else 0.0)

    def flows(self, values: Floats) -> Floats:
        carried = (self.program.matrix @ values - self.program.row_lower)[: self.count]
        return self.limits.flows(carried.reshape(len(self.steps), -1))

    def part(self, program: Program, columns: Ints, values: Floats, steps: Ints) -> "LazyProgram":
        """For a part of this program with these columns, where the others keep their values."""
        place, inside = places(columns, self.added_column)
        added_mw = np.where(inside, self.added_mw, self.upgrades(values))
        return LazyProgram(program, self.limits, steps, np.where(inside, place, -1), added_mw)

    def written_out(self, enforced: Ints) -> Program:
        """Without the carriers and the states, and with a row for each enforced limit."""
        program, of_lines = self.program, self.limits.of_lines(enforced)
        if self.state_count:
            cuts = enforced[~of_lines]
            program = with_cuts(program, self._cut_weights(cuts), -self.limits.sides(cuts), cuts)
        return self._with_line_limits(program, enforced[of_lines]) if self.count else program

    def _with_line_limits(self, program: Program, enforced: Ints) -> Program:
        """They come at the end, after a balance for each island."""
        limits, count = self.limits, self.count
        by_row = program.matrix.tocsr()
        carriers, steps = by_row[:count], len(self.steps)
        sides = program.row_lower[:count].reshape(steps, -1)
        island = self._islands()
        islands = int(island.max(initial=-1)) + 1
        summing = sparse.kron(sparse.eye_array(steps), _indicator(island, islands, limits.carriers), "csr")
        summing.indices, summing.indptr = summing.indices.astype(np.int32), summing.indptr.astype(np.int32)
        demand = summing @ sides.ravel()

        step, _, line, _ = limits.decode(enforced)
        keys, key = np.unique(enforced % limits.a_step, return_inverse=True)
        weights, offset = limits.weights(keys)
        step, line = np.searchsorted(self.steps, step), limits.lines[line]
        idle = (program.lower == 0) & (program.upper == 0)
        if idle.any():
            carriers.data[idle[carriers.indices]] = 0
            carriers.eliminate_zeros()
        limit_rows = _weighted(carriers, limits.carriers, step, weights, key)
        upgraded = np.flatnonzero(self.added_column[line] >= 0)
        if len(upgraded):
            where = upgraded.astype(np.int32), self.added_column[line[upgraded]].astype(np.int32)
            limit_rows -= sparse.csr_array((limits.profile(enforced[upgraded]), where), limit_rows.shape)
        most = limits.limit(enforced, self.added_mw) - offset[key] + (sides @ weights.T)[step, key]

        own = len(program.row_lower) - count
        rows = {name: replace(block, start=block.start - count) for name, block in program.rows.items() if block.start}
        if "part" in program.rows:
            rows["part"] = Block(0, "", None, program.rows["part"].members[count:])
        rows["island"] = Block(own, "", self.steps, np.arange(islands))
        rows["line_limit"] = Block(own + len(demand), "limits", None, enforced)
        return replace(
            program,
            matrix=sparse.vstack([by_row[count:], summing @ carriers, limit_rows], "csr").tocsc(),
            row_lower=np.concatenate([program.row_lower[count:], demand, np.full(len(enforced), -np.inf)]),
            row_upper=np.concatenate([program.row_upper[count:], demand, most]),
            row_unit=np.append(program.row_unit[count:], np.full(len(demand) + len(enforced), limits.unit)),
            rows=rows,
        )

    def duals(self, written: Program, duals: Floats) -> tuple[Floats, Floats]:
        """From those of ``written_out``: the duals of this program's rows, and of the enforced limits.

        A state's price is the sum of its cuts' duals, by their weights.
        """
        duals, limit_duals = self._line_duals(written, duals)
        if not self.state_count:
            return duals, limit_duals
        cuts, own = written.rows[ROWS].members, len(self.program.row_lower) - self.state_count
        cut_duals, lines = np.minimum(duals[own:], 0), written.rows["line_limit"].members if self.count else NO_LIMITS
        by_code = np.append(limit_duals, cut_duals)[np.argsort(np.append(lines, cuts))]
        return np.append(duals[:own], -cut_duals @ self._cut_weights(cuts)), by_code

    def _line_duals(self, written: Program, duals: Floats) -> tuple[Floats, Floats]:
        """A node's price is its island's, plus each enforced limit's dual through its shift factor."""
        limits = self.limits
        if not self.count:
            return duals, np.zeros(0)
        islands, rows = written.rows["island"], written.rows["line_limit"]
        limit_duals = np.minimum(rows.of(duals), 0)
        keys, key = np.unique(rows.members % limits.a_step, return_inverse=True)
        by_key = np.zeros((len(self.steps), len(keys)))
        by_key[np.searchsorted(self.steps, rows.members // limits.a_step), key] = limit_duals
        carried = by_key @ limits.weights(keys)[0]
        if islands.size:
            carried += islands.of(duals)[:, self._islands()]
        return np.append(carried, duals[: islands.start]), limit_duals

    def written_duals(self, written: Program, duals: Floats, enforced: Ints, limit_duals: Floats) -> Floats:
        """The reverse of ``duals``, for a start. The limits may be others than those written out."""

        def of_rows(name: str) -> Floats:
            place, known = places(enforced, written.rows[name].members)
            return np.append(limit_duals, 0.0)[place] * known

        if self.state_count:
            duals = np.append(duals[: -self.state_count], of_rows(ROWS))
        if not self.count:
            return duals
        start = np.concatenate([duals[self.count :], np.zeros(written.rows["island"].size), of_rows("line_limit")])
        first = np.unique(self._islands(), return_index=True)[1]
        rest = (duals - self._line_duals(written, start)[0])[: self.count].reshape(len(self.steps), -1)
        written.rows["island"].of(start)[:] = rest[:, first]
        return start

    def _islands(self) -> Ints:
        return (
            np.unique(self.limits.branches.island, return_inverse=True)[1] if self.limits.shift_factors else NO_LIMITS
        )


def _indicator(island: Ints, islands: int, carriers: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(island)), (island, np.arange(len(island)))), (islands, carriers))


def _weighted(carriers: sparse.csr_array, a_step: int, step: Ints, weights: Floats, key: Ints) -> sparse.csr_array:
    """Row i is the sum of the carriers of step[i], weighted by weights[key[i]]."""
    carrier = np.repeat(np.arange(carriers.shape[0], dtype=np.int32) % a_step, np.diff(carriers.indptr))
    ends = carriers.indptr[::a_step]
    lengths = ends[step + 1] - ends[step]
    starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
    entry = np.arange(starts[-1], dtype=np.int32) + np.repeat(ends[step] - starts[:-1], lengths)
    data = carriers.data[entry] * weights[np.repeat(key.astype(np.int32), lengths), carrier[entry]]
    rows = sparse.csr_array((data, carriers.indices[entry], starts), (len(step), carriers.shape[1]))
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows
