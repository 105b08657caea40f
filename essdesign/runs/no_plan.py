"""What is told of a case that has no plan."""

from typing import NamedTuple

from essdesign.model.candidates import STORE, Candidates
from essdesign.result.outcome import LostBlackout, Shortfall


class Cause(NamedTuple):
    """Each is the field of that name in the Outcome."""

    message: str
    shortfalls: tuple[Shortfall, ...] = ()
    opening: str = ""
    lost_blackout: LostBlackout | None = None
    is_unbounded: bool = False


class Tried(NamedTuple):
    """A verdict is proven only for the plans that the search could choose, so no more than that is claimed."""

    opening: str  # those plans in words. Empty where nothing new may be built
    limits: tuple[str, ...] = ()  # the settings that narrow the choice

    @staticmethod
    def of(table: Candidates) -> "Tried":
        case, new = table.case, table.may & table.is_asset
        new[table.kind == STORE] &= ~case.sites.given
        if not new.any():
            return Tried("")
        if not table.undecided.any():
            return Tried("With this plan")
        limits = {"budget": case.budget, "max_sites": case.max_sites}
        return Tried("Whatever is built", tuple(name for name, limit in limits.items() if limit is not None))

    def cause(
        self, finding: str, shortfalls: tuple[Shortfall, ...] = (), lost_blackout: LostBlackout | None = None
    ) -> Cause:
        """``finding`` ends the sentence that this begins."""
        within = f" within the {' and '.join(self.limits)}" * bool(self.limits)
        message = f"{self.opening or 'With nothing new built'}{within}, {finding}"
        return Cause(message, shortfalls, self.opening, lost_blackout)
