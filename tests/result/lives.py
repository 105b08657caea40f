"""Small projects whose lives can be worked out on paper."""

# The town needs 12 MWh each evening. A store of that size buys them at 10 and not at 30, which saves 87,600 a year,
# and costs 240,000.
SAVED, PRICE = 87_600, 240_000
TOWN = """
format: 1
settings: {currency: EUR, step_minutes: 720, project_years: 4, discount_rate: 0.1}
series: [{id: load, values: [0, 1]}, {id: price, values: [10, 30]}]
nodes: [{id: Town, demand_profile: load}]
tariffs: [{id: Spot, buy_price: price}]
grid: [{node: Town, tariff: Spot, export_mw: 0}]
storage_types: [{id: Battery, max_energy_mwh: 12, energy_cost_per_mwh: 20000, lifetime_years: 4, initial_fill: 0}]
"""
LOAN = ("settings.loan_share=0.5", "settings.loan_rate=0.05", "settings.loan_years=3")
# Over six years it is bought twice, and has two of its four years left. Years 3, 4 and 6 repeat the year before.
TAXED = (
    *LOAN,
    *("settings.project_years=6", "settings.years=[1, 2, 5]", "settings.tax_rate=0.25", "settings.inflation=0.02"),
    *(f"storage_types.Battery.{term}" for term in ("grant=0.1", "tax_credit=0.2", "upkeep_rate=0.01")),
)
# Its price is too high until it falls to 240,000 in year 3.
LATER = TOWN.replace("20000", "80000").replace("project_years: 4", "project_years: 6, build_years: [1, 3]")
LATER += "trends: [{of: storage_types.Battery, year: 2, factor: 1}, {of: storage_types.Battery, year: 3, factor: 0.25}]"
# The evening's demand is 2, 3 and 4.5 MW, behind a line of 1.5. A store can fill the morning, and so level two years.
# In the third, the line needs 2.25 MW with a store, and 4.5 without.
FEEDER = """
format: 1
settings: {step_minutes: 720, project_years: 3, build_years: [1, 3], tax_rate: 0.2}
series: [{id: load, values: [0, 2]}]
nodes: [{id: Source}, {id: Town, demand_profile: load}]
generators: [{id: Plant, node: Source, capacity_mw: 9, cost_per_mwh: 10}]
lines:
  - {id: Feeder, from: Source, to: Town, capacity_mw: 1.5, max_upgrade_mw: 9, upgrade_fixed_cost: 900000,
     upgrade_lifetime_years: 3}
storage_types:
  - {id: Battery, max_energy_mwh: 18, energy_cost_per_mwh: 10000, lifetime_years: 3, initial_fill: 0, everywhere: false}
sites: [{node: Town, type: Battery}]
trends: [{of: nodes.Town, per_year: 0.5}]
"""
# All of it at once: two builds of a store that fades, a given one, a plant, a service and a peak charge.
MIXED = """
format: 1
settings: {step_minutes: 720, discount_rate: 0.08, project_years: 5, build_years: [1, 3], inflation: 0.1, tax_rate: 0.2,
           co2_price: 5, unserved_cost_per_mwh: 900, sales_limit: none, loan_share: 0.6, loan_rate: 0.07, loan_years: 4}
series: [{id: load, values: [0, 1]}, {id: price, values: [10, 60]}, {id: sun, values: [1, 0]}]
nodes: [{id: Town, demand_profile: load}]
tariffs: [{id: Spot, buy_price: price, peak_charge_per_mw_month: 3000, fixed_charge_per_month: 50, co2_per_mwh: 0.4}]
grid: [{node: Town, tariff: Spot, export_mw: 0, import_mw: 3}]
services: [{id: "=1+{tax}", direction: down, price: 4, max_mw: 0.5}]
generators:
  - {id: "=Solar", node: Town, profile: sun, max_new_mw: 1, capacity_cost_per_mw: 300000, lifetime_years: 25,
     grant: 0.2, cost_per_mwh: 1}
storage_types:
  - {id: Battery, energy_cost_per_mwh: 30000, power_cost_per_mw: 9000, max_energy_mwh: 16, lifetime_years: 4,
     upkeep_rate: 0.02, initial_fill: 0, tax_credit: 0.3, depreciation: macrs5, fade_per_year: 0.05,
     wear_cost_per_mwh: 1, capacity_payment_per_mw_year: 100}
  - {id: Old, max_energy_mwh: 1, energy_cost_per_mwh: 50000, lifetime_years: 3, initial_fill: 0, everywhere: false}
sites: [{node: Town, type: Old, energy_mwh: 1, power_mw: 0.1}]
trends: [{of: nodes.Town, per_year: 0.2}]
"""
