"""The groups of fields that tests/random_cases.py can mix into a case. Each changes the case's plain data in place."""

import calendar
from datetime import datetime, timedelta


def stores(maker, case):
    """What a battery's data sheet says."""
    kinds = {kind["id"]: kind for kind in case["storage_types"]}
    for kind in kinds.values():
        kind |= maker.maybe(0.5, min_fill=maker.between(0.05, 0.3)) | maker.maybe(
            0.5, max_fill=maker.between(0.4, 0.95)
        )
        kind |= maker.maybe(0.6, ends=maker.random.choice(["fixed", "cyclic", "cyclic", "free"]))
        kind |= maker.maybe(0.35, duration_hours=maker.random.choice([0.5, 1, 2, 4]))
        kind |= maker.maybe(0.4, max_cycles_per_day=maker.between(0.1, 1.5) * 240 / maker.step_minutes)
        if "initial_fill" in kind:
            kind["initial_fill"] = min(max(kind["initial_fill"], kind.get("min_fill", 0)), kind.get("max_fill", 1))
    for site in case.get("sites", []):
        site |= maker.maybe(0.3, ends=maker.random.choice(["cyclic", "free"]))
        if "energy_mwh" in site and "duration_hours" not in kinds[site["type"]]:
            site |= maker.maybe(0.6, power_mw=maker.between(1, 10))


def projects(maker, case):
    """New generators, services, capacity payments, carbon, and what may be sold."""
    generators = case.setdefault("generators", [])
    for number in range(maker.random.randint(0, 2)):
        profile = maker.maybe(0.7, profile=maker.new_series("shape", 0, 1))
        running = {} if profile else {"cost_per_mwh": maker.between(10, 80)}
        generators.append({"id": f"New{number}", "node": maker.random.choice(maker.nodes), **profile, **running})
    for row in generators:
        if row["id"].startswith("New") or ("capacity_mw" in row and maker.chance(0.25)):
            row |= _buildable(maker)
        row |= maker.maybe(0.4, co2_per_mwh=_tonnes(maker))
        if "profile" in row and row.get("capacity_mw"):
            row |= maker.maybe(0.25, min_mw=maker.between(1, 6))  # at times above what it can give
    for tariff in case["tariffs"]:
        tariff |= maker.maybe(0.5, co2_per_mwh=_tonnes(maker))
    case["settings"] |= maker.maybe(0.5, co2_price=maker.between(10, 120)) | maker.maybe(0.3, sales_limit="output")
    for kind in case["storage_types"]:
        if maker.chance(0.35):
            kind["capacity_payment_per_mw_year"] = maker.between(0.2, 2) * maker.worth
            kind |= maker.maybe(0.6, capacity_hours=maker.random.choice([0.5, 1, 2, 6]))
    if maker.chance(0.7):
        # A store with no shortest duration could serve an offer that needs no energy at a size of next to nothing.
        unlimited = any(kind.get("min_duration_hours") == 0 for kind in case["storage_types"])
        case["services"] = [_service(maker, f"S{number}", unlimited) for number in range(maker.random.randint(1, 2))]


def _buildable(maker):
    lifetime = maker.maybe(0.5, lifetime_years=maker.random.randint(10, 30))
    worth = 250_000 * (10 if lifetime else 1)  # about what a MW earns
    return {
        "max_new_mw": maker.between(3, 30),
        "capacity_cost_per_mw": maker.between(0.1, 1.2) * worth,
        **lifetime,
        **maker.maybe(0.5, fixed_cost=maker.between(0.2, 4) * worth),
        **maker.maybe(0.3, upkeep_rate=maker.between(0, 0.03)),
    }


def _tonnes(maker):
    return maker.new_series("tonnes", 0, 0.9) if maker.chance(0.3) else maker.between(0.1, 1)


def _service(maker, name, needs_energy):
    worth = maker.worth / 8760
    blocks = [hours for hours in (0.5, 1, 2, 4, 12, 24) if hours * 60 % maker.step_minutes == 0]
    return {
        "id": name,
        "direction": maker.random.choice(["up", "down", "both"]),
        "price": maker.new_series("price", 0, 3 * worth) if maker.chance(0.5) else maker.between(0.2, 2) * worth,
        **maker.maybe(1 if needs_energy else 0.7, duration_hours=maker.random.choice([0.25, 0.5, 1, 2])),
        **maker.maybe(0.6, max_mw=maker.between(1, 15)),
        **maker.maybe(0.5 * bool(blocks), block_hours=maker.random.choice(blocks[:3] or [None])),
    }


def tariffs(maker, case):
    """Peak charges with windows and ratchets, fixed charges, fees and holidays."""
    times = _times(maker, case)
    case["settings"] |= maker.maybe(0.4, holidays=[f"{maker.random.choice(times):%Y-%m-%d}"])
    rows = []
    for tariff in case["tariffs"]:
        tariff |= maker.maybe(0.4, buy_fee_per_mwh=maker.between(1, 40))
        tariff |= maker.maybe(0.4, fixed_charge_per_month=maker.between(100, 20_000))
        for number in range(maker.random.randint(1, 2)):
            rows += [{"tariff": tariff["id"], **row} for row in _window(maker, f"W{number}", times)]
    case["peak_charges"] = rows


def _times(maker, case):
    whole = {"start": case["settings"]["start"], "hours": maker.steps * maker.step_minutes / 60}
    return [
        datetime.fromisoformat(period["start"]) + maker.after(step)
        for period in case.get("periods", [whole])
        for step in range(timedelta(hours=period["hours"]) // maker.after(1))
    ]


def _window(maker, name, times):
    def when():
        first = maker.random.choice(times).hour
        hours = f"{first}-{(first + maker.random.randint(1, 8) - 1) % 24 + 1}"
        return maker.maybe(0.5, hours=hours) | maker.maybe(0.3, days=maker.random.choice(["Mon-Fri", "Sun-Wed"]))

    def months(first, count):
        return "-".join(calendar.month_abbr[(month - 1) % 12 + 1] for month in (first, first + count - 1))

    month = maker.random.choice(times).month
    if maker.chance(0.25):
        return [{"per": "year", "price_per_mw": maker.between(1e4, 1e5), **when()}]
    ratchet = maker.maybe(0.6, ratchet=maker.between(0.5, 1))
    if ratchet:
        ratchet |= maker.maybe(0.5, ratchet_months=maker.random.randint(1, 11))
        ratchet |= maker.maybe(0.3, ratchet_from=months(maker.random.choice(times).month, 3))
    if maker.chance(0.6):
        return [
            {"price_per_mw": maker.between(1e3, 1e4), **when(), **ratchet, **maker.maybe(0.3, months=months(month, 4))}
        ]
    summer, winter = (
        {"window": name, "months": season, "price_per_mw": maker.between(1e3, 1e4), **ratchet}
        for season in (months(month, 2), months(month + 2, 10))
    )
    return [summer | when(), summer | when(), winter | when()]


def outages(maker, case):
    """More loops, the loss of any line, and phase shifts written a whole turn apart."""
    if len(maker.nodes) == 1:
        maker.nodes.append("N1")
        case["nodes"].append(maker.node("N1"))
    lines = case.setdefault("lines", [])
    pairs = [*zip(maker.nodes, maker.nodes[1:] + maker.nodes[:1], strict=True)]
    lines += [maker.line(f"Ring{number}", *pair) for number, pair in enumerate(pairs) if maker.chance(0.8)]
    case["settings"]["outages"] = "lines"
    if maker.chance(0.6):
        case["settings"].setdefault("unserved_cost_per_mwh", maker.between(200, 2000))
    # As a transformer's vector group does, this turns all the angles of one node, which drives no flow.
    turned = maker.random.choice(maker.nodes) if maker.chance(0.3) else None
    if "max_angle_deg" in case["settings"] or any("reactance_pu" in row for row in case.get("grid", [])):
        turned = None
    for line in lines:
        if "reactance_pu" in line:
            line |= maker.maybe(0.15, outage=False)
            if line.get("capacity_mw"):
                line |= maker.maybe(0.4, emergency_capacity_mw=maker.between(1, 1.6) * line["capacity_mw"])
            if sign := (line["from"] == turned) - (line["to"] == turned):
                line["phase_shift_deg"] = line.get("phase_shift_deg", 0) + sign * maker.random.choice([180, -180])
            elif maker.chance(0.1):
                shift = line.get("phase_shift_deg", 0)
                line["phase_shift_deg"] = shift - 360 if shift > 0 else shift + 360


def limits(maker, case):
    """Firm power behind a narrow connection, several circuits, long ratchets, and a start with no loss."""
    for kind in case["storage_types"]:
        kind |= maker.maybe(0.4, capacity_payment_per_mw_year=maker.between(0.5, 4) * maker.worth)
        if kind.get("ends") == "free":
            kind |= maker.maybe(0.7, initial_loss=False, self_discharge_per_hour=maker.between(0.002, 0.02))
    for row in case.get("grid", []):
        row |= maker.maybe(0.4, export_mw=maker.between(0, 4))
    for line in case.get("lines", []):
        line |= maker.maybe(0.4 * ("reactance_pu" in line), circuits=maker.random.choice([1.5, 2, 2, 3]))
    months = maker.random.randint(12, 30)
    for row in case.get("peak_charges", []):
        row |= {"ratchet_months": months} if "ratchet" in row else {}


FEATURES = {"stores": stores, "projects": projects, "tariffs": tariffs, "outages": outages, "limits": limits}
