# One plan for an uncertain future, with a battery and a line upgrade competing for the same job.
# Futures are alternatives, of which one comes. For a change over the years, use trends: see the example feeder.
# To compare it with the plan for the average future:  essdesign run FILE --regret
format: 1
name: Battery or wire
description: >-
  The wind farm at Hill may be trebled, but the planner must decide on the line to Port before that is known. What mix
  of battery and line upgrade is best over both futures? The series are synthetic, and one day stands for the year.

settings: {currency: EUR, start: 2025-01-06 00:00, discount_rate: 0.07}

futures:
  - {id: As today, probability: 0.6}
  - {id: More wind, probability: 0.4}

# A row that names a future replaces the plain row of the same id in that future.
series:
  - id: spot  # EUR per MWh
    values: [62, 55, 51, 49, 52, 64, 82, 98, 104, 92, 84, 79,
             75, 73, 78, 88, 112, 148, 162, 141, 112, 94, 80, 71]
  - id: town  # a share of the peak demand
    values: [0.56, 0.52, 0.50, 0.49, 0.51, 0.57, 0.70, 0.83, 0.87, 0.85, 0.83, 0.82,
             0.81, 0.80, 0.80, 0.83, 0.91, 0.99, 1.00, 0.96, 0.89, 0.80, 0.70, 0.61]
  - id: wind  # MW
    values: [43, 46, 48, 49, 47, 44, 37, 30, 26, 28, 31, 33, 32, 28, 23, 17, 12, 8, 7, 9, 14, 22, 30, 36]
  - id: wind
    future: More wind
    scale: 3
    values: [43, 46, 48, 49, 47, 44, 37, 30, 26, 28, 31, 33, 32, 28, 23, 17, 12, 8, 7, 9, 14, 22, 30, 36]

nodes:
  - {id: Hill}
  - {id: Port, demand_mw: 120, demand_profile: town}

generators:
  - {id: Turbines, node: Hill, profile: wind}

# The line may gain up to 120 MW. The upgrade's price is made up.
lines:
  - {id: Main, from: Hill, to: Port, reactance_pu: 0.08, capacity_mw: 30, max_upgrade_mw: 120,
     upgrade_fixed_cost: 5000000, upgrade_cost_per_mw: 1200000, upgrade_lifetime_years: 40}

tariffs:
  - {id: Market, price: spot, buy_markup: 0.1, sell_markdown: 0.1}
grid:
  - {node: Port, tariff: Market}

# Lithium iron phosphate in 2030, from the PyPSA technology-data set. The fixed cost is made up.
storage_types:
  - {id: Battery, fixed_cost: 400000, energy_cost_per_mwh: 297000, power_cost_per_mw: 103000,
     lifetime_years: 16, round_trip_efficiency: 0.845, max_energy_mwh: 300, ends: fixed}
