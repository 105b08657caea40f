# An example to edit. Check it with `essdesign check FILE`, and solve it with `essdesign run FILE`.
# Power is in MW and energy in MWh. A limit that is left out is no limit, and a cost that is left out is 0.
format: 1
name: Two towns
description: >-
  A wind farm at Hill makes more at night than the line to Port can carry, and Port pays most for power in the
  evening. Is a battery worth its price, and at which end of the line? The series are synthetic.

settings:
  currency: EUR
  start: 2025-01-06 00:00  # the local time of the first value in each series
  step_minutes: 60
  discount_rate: 0.07      # with a lifetime, this turns a purchase price into a cost a year

# Two days stand for the whole year here, to keep the example short. A real decision needs a year of data.
# To read a download, put `file` in place of `values`:  - {id: spot, file: prices.csv, column: Price}
series:
  - id: spot  # EUR per MWh
    values: [62, 55, 51, 49, 52, 64, 92, 128, 136, 112, 94, 85,
             79, 77, 82, 98, 134, 188, 205, 176, 132, 104, 86, 71,
             58, 50, 46, 45, 48, 60, 88, 121, 130, 108, 90, 81,
             76, 75, 84, 102, 141, 196, 214, 182, 138, 107, 88, 70]
  - id: town  # a share of the peak demand
    values: [0.56, 0.52, 0.50, 0.49, 0.51, 0.57, 0.70, 0.83, 0.87, 0.85, 0.83, 0.82,
             0.81, 0.80, 0.80, 0.83, 0.91, 0.99, 1.00, 0.96, 0.89, 0.80, 0.70, 0.61,
             0.55, 0.51, 0.49, 0.49, 0.50, 0.56, 0.69, 0.82, 0.86, 0.85, 0.83, 0.82,
             0.80, 0.79, 0.80, 0.84, 0.92, 0.99, 1.00, 0.97, 0.90, 0.81, 0.71, 0.62]
  - id: wind  # a share of the wind farm's rating
    values: [0.71, 0.76, 0.80, 0.82, 0.79, 0.73, 0.62, 0.50, 0.44, 0.46, 0.51, 0.55,
             0.53, 0.47, 0.38, 0.29, 0.20, 0.14, 0.12, 0.15, 0.24, 0.37, 0.50, 0.60,
             0.66, 0.70, 0.72, 0.69, 0.63, 0.55, 0.43, 0.35, 0.36, 0.42, 0.48, 0.50,
             0.46, 0.39, 0.30, 0.21, 0.13, 0.09, 0.08, 0.12, 0.22, 0.36, 0.51, 0.63]

# Demand is demand_mw times the profile.
nodes:
  - {id: Hill}
  - {id: Port, demand_mw: 60, demand_profile: town}

# Output is at most capacity_mw times the profile. Wind that cannot be used is curtailed.
generators:
  - {id: Turbines, node: Hill, capacity_mw: 90, profile: wind}

lines:
  - {id: Main, from: Hill, to: Port, reactance_pu: 0.08, capacity_mw: 35}

# Port buys from the grid at the spot price plus 10 %, and sells to it at the spot price less 10 %.
tariffs:
  - {id: Market, price: spot, buy_markup: 0.1, sell_markdown: 0.1}
grid:
  - {node: Port, tariff: Market}

# What may be built, at any node. The prices per MWh and per MW, the lifetime and the efficiency are those for lithium
# iron phosphate in 2030 in the PyPSA technology-data set. The fixed cost, for land and connection, is made up.
storage_types:
  - id: Battery
    fixed_cost: 400000
    energy_cost_per_mwh: 297000
    power_cost_per_mw: 103000
    lifetime_years: 16
    round_trip_efficiency: 0.845
    max_energy_mwh: 200

# Try a stronger line, without editing the file:  essdesign run FILE --set lines.Main.capacity_mw=70
