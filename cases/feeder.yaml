# A battery against a line, as demand grows: what to build, and when.
format: 1
name: Growing feeder
description: >-
  A town's winter peak has just outgrown its one feeder, and rises by 1 % a year, so doing nothing is infeasible. A
  second circuit is dear however little it carries. Can a battery put it off, and what is that worth? The series is
  synthetic and the figures are illustrative.

settings:
  currency: EUR
  start: 2025-01-01 00:00
  project_years: 15
  build_years: [1, 4, 8]  # every year is operated, but only in these may anything be built
  discount_rate: 0.07  # nominal
  inflation: 0.02

# Energy is most of the cost here, and is the same in any plan, so the usual gap of 0.1 % would be too coarse.
solve: {gap_percent: 0.01}

series:
  - {id: town, file: profiles.csv, column: load1}  # a share of the year's peak

# The day of the year's peak decides what is needed, and a spring and a summer day stand for the rest.
periods:
  - {start: 2025-12-24 00:00, hours: 24, weight: 60}
  - {start: 2025-04-15 00:00, hours: 24, weight: 185}
  - {start: 2025-07-15 00:00, hours: 24, weight: 120}

nodes:
  - {id: Substation}
  - {id: Town, demand_mw: 20.2, demand_profile: town}

trends:
  - {of: nodes.Town, per_year: 0.01}
  - {of: storage_types.Battery, year: 10, factor: 0.65}  # its purchase prices, before inflation

lines:
  - {id: Feeder, from: Substation, to: Town, capacity_mw: 20, max_upgrade_mw: 20,
     upgrade_fixed_cost: 9000000, upgrade_cost_per_mw: 100000, upgrade_lifetime_years: 40}

# The network's owner does not trade, so energy has one flat price. A battery's losses are bought at it.
tariffs:
  - {id: Supply, buy_price: 60}
grid:
  - {node: Substation, tariff: Supply, export_mw: 0}

# Lithium iron phosphate in 2030, from the PyPSA technology-data set. The fixed cost, fade and upkeep are made up.
storage_types:
  - {id: Battery, fixed_cost: 150000, energy_cost_per_mwh: 297000, power_cost_per_mw: 103000, lifetime_years: 16,
     round_trip_efficiency: 0.845, fade_per_year: 0.02, upkeep_rate: 0.015, max_energy_mwh: 40, ends: cyclic,
     everywhere: false}
sites:
  - {node: Town, type: Battery}
