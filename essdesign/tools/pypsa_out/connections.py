"""Grid connections, as a Generator that imports and one that exports."""

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.types import Case, Floats
from essdesign.model.links import sales_cap_mw
from essdesign.model.market import import_cost
from essdesign.tools.pypsa_out.branches import add_line
from essdesign.tools.pypsa_out.draft import NetworkDraft, rated


def add_connections(draft: NetworkDraft) -> None:
    case, grid = draft.case, draft.case.grid
    cap, bought = most_sold_mw(case, draft.plan), import_cost(case)
    sellers = np.flatnonzero(grid.export_mw > 0)
    market = None
    if len(sellers) > 1 and (cap < grid.export_mw.sum()).any():
        market = draft.add("Bus", "Sales", carrier="export")
        draft.add("Generator", "Sales", bus=market, carrier="export", **rated(-cap, 0.0))
        draft.changed["All exports pass through one Bus, whose Generator holds them to the cap on sales"].append(market)
    for at, bus in enumerate(_terminals(draft)):
        name, sold = draft.buses[grid.node[at]], grid.sell_price[:, at]
        if grid.import_mw[at] > 0:
            size = rated(0.0, grid.import_mw[at])
            cost, tonnes = grid.buy_price[:, at], grid.co2_per_mwh[:, at]
            draft.add_supply(f"{name} import", cost, tonnes, bus=bus, carrier="import", **size)
            sold = np.minimum(sold, bought[:, at])  # or PyPSA would buy in order to sell
        if at in sellers and market is not None:
            size = rated(0.0, grid.export_mw[at])
            draft.add("Link", f"{name} export", bus0=bus, bus1=market, carrier="export", marginal_cost=-sold, **size)
        elif at in sellers:
            size = rated(-np.minimum(grid.export_mw[at], cap), 0.0, grid.export_mw[at])
            draft.add("Generator", f"{name} export", bus=bus, carrier="export", marginal_cost=sold, **size)


def most_sold_mw(case: Case, plan: Plan) -> Floats:
    """By step. What generators give is at most what is available, so this holds under ``output`` too."""
    plants = case.generators
    if case.sales_limit == "none":
        return np.full(len(case.timeline), np.inf)
    return sales_cap_mw("generation", case.nodes.demand_mw, plants.available_mw) + plants.profile @ plan.new_mw


def _terminals(draft: NetworkDraft) -> list[str]:
    """By connection: the Bus at which it trades.

    Those with a reactance share the central grid's angle, yet each has its own prices. So each trades at the far end
    of its own Line, and Lines of 0 MW hold those ends at one angle.
    """
    grid = draft.case.grid
    buses, tied = [draft.buses[node] for node in grid.node], np.flatnonzero(~np.isnan(grid.reactance_pu))
    for at in tied if len(tied) > 1 else ():
        bus = buses[at]
        buses[at] = draft.add_bus_beside(bus, f"{bus} grid", draft.parts["Bus"][bus]["carrier"])
        add_line(draft, f"{bus} connection", buses[at], bus, grid.reactance_pu[at], np.inf)
        if at != tied[0]:
            add_line(draft, f"{bus} grid angle", buses[tied[0]], buses[at], abs(grid.reactance_pu[at]), 0.0)
        what = "A connection with a reactance is a Line from a Bus of its own, and Lines of 0 MW give those one angle"
        draft.changed[what].append(buses[at])
    return buses
