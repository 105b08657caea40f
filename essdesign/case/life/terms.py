"""The terms on which each asset is bought in each year."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from essdesign._errors import Fault
from essdesign.case.columns import frozen
from essdesign.case.life.targets import Cell
from essdesign.case.life.trends import Scaling
from essdesign.case.sites import site_rows
from essdesign.case.types import Case, Floats, Terms
from essdesign.formats.document import Document, Row
from essdesign.formats.schema import tables


@dataclass(frozen=True, eq=False)
class Offer:
    """What was typed for an asset. The sites with no row of their own share their type's."""

    table: str  # storage_types, lines or generators
    row: Row
    homes: tuple[tuple[str, int], ...]  # the table and place of the rows that its trends may be of, its own first

    @property
    def may_be_built(self) -> bool:
        values = self.row.values
        return self.table == "storage_types" or bool(values.get("max_new_mw") or values.get("max_upgrade_mw"))

    @property
    def fades(self) -> bool:
        """A generator with no limit on its output has nothing to lose."""
        limited = self.may_be_built or self.row.has("capacity_mw") or self.row.has("profile")
        return limited and bool(self.row.values.get("fade_per_year"))

    @property
    def lifetime_field(self) -> str:
        return "upgrade_lifetime_years" if self.table == "lines" else "lifetime_years"

    @property
    def lifetime(self) -> float:
        """nan where its prices are per year, or it cannot be built."""
        return self.term(self.lifetime_field, np.nan)

    def term(self, name: str, left_out: Any = 0.0) -> Any:
        return self.row.values.get(name, left_out) if self.may_be_built else left_out


def offers_of(document: Document, case: Case) -> list[Offer]:
    """By asset: all sites, then all lines, then all generators."""
    kinds = {row.values["id"]: at for at, row in enumerate(document.rows("storage_types"))}
    own = {(row.values["node"], row.values["type"]): at for at, row in enumerate(document.rows("sites"))}
    shared: dict[int, Offer] = {}
    sites = site_rows(document)
    for node, row in sites:
        if id(row) not in shared:
            site = own.get((case.nodes.ids[node], row.values["id"]))
            homes = [*([] if site is None else [("sites", site)]), ("storage_types", kinds[row.values["id"]])]
            shared[id(row)] = Offer("storage_types", row, tuple(homes))
    return [
        *(shared[id(row)] for _, row in sites),
        *(
            Offer(table, row, ((table, at),))
            for table in ("lines", "generators")
            for at, row in enumerate(document.rows(table))
        ),
    ]


def lacking_lifetimes(offers: list[Offer]) -> Iterator[Fault]:
    reasons = {
        "fade_per_year": "what is built fades until it is renewed",
        "grant": "it is a share of a purchase",
        "tax_credit": "it is a share of a purchase",
    }
    for offer in dict.fromkeys(offers):
        for name, reason in reasons.items():
            if offer.term(name) and np.isnan(offer.lifetime):
                yield offer.row.fault(
                    name,
                    f"{name} needs lifetime_years: {reason}, and with no lifetime the prices are a rent for each "
                    "year. Give lifetime_years, with the prices of buying it.",
                )


def broken_lifetimes(offers: list[Offer]) -> Iterator[Fault]:
    for offer in dict.fromkeys(offers):
        if offer.lifetime % 1 > 0:
            yield offer.row.fault(
                offer.lifetime_field,
                f"{offer.row.told(offer.lifetime_field)}, but where a project is followed year by year, things are "
                f"renewed at the start of a year. Give a whole number, such as {max(round(offer.lifetime), 1)}.",
            )


def build_terms(offers: list[Offer], scalings: dict[Cell, Scaling], length: int) -> Terms:
    places = {offer: at for at, offer in enumerate(dict.fromkeys(offers))}
    which = np.array([places[offer] for offer in offers], dtype=np.int64)

    def by_year(names: list[list[str]], parts: int = 1) -> Floats:
        """By (year, asset, part), from the fields of each distinct offer."""
        values, trending = np.zeros((len(places), parts)), {}
        for at, offer in enumerate(places):
            for part, name in enumerate(names[at]):
                values[at, part] = offer.row.values.get(name, 0.0)
                typed = "module_cost" if name == "energy_cost_per_mwh" and offer.row.has("module_cost") else name
                cells = (Cell(*home, typed) for home in offer.homes)
                if scaling := next((scalings[cell] for cell in cells if cell in scalings), None):
                    trending[at, part] = scaling.factors
        if not trending:
            return np.broadcast_to(values[which], (length, len(offers), parts))
        factors = np.ones((length, *values.shape))
        for (at, part), own in trending.items():
            factors[:, at, part] = own
        return (factors * values)[:, which]

    upkeep, grant, credit = (
        by_year([[name]] * len(places))[:, :, 0] for name in ("upkeep_rate", "grant", "tax_credit")
    )
    return frozen(
        Terms(
            price=by_year([tables()[offer.table].purchase_prices for offer in places], 3),
            upkeep_rate=upkeep,
            grant=grant,
            tax_credit=credit,
            lifetime_years=np.array([offer.lifetime for offer in places], float)[which],
            fade_per_year=np.array([offer.row.values.get("fade_per_year", 0.0) for offer in places], float)[which],
            depreciation=np.array([offer.term("depreciation", "") for offer in places], str)[which],
        )
    )
