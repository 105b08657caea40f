# A network with no grid connection: fuel is the only running cost, and two kinds of storage compete.
format: 1
name: Island
description: >-
  An island burns diesel at night and curtails sun and wind by day. It could build a battery at any node, or pumped
  hydro at the one place that has a reservoir. The series are synthetic.

settings:
  currency: EUR
  start: 2025-01-01 00:00
  discount_rate: 0.07
  unserved_cost_per_mwh: 5000  # without this, any hour of shortage would make the case infeasible

series:
  - {id: town, file: profiles.csv, column: load1}
  - {id: sun, file: profiles.csv, column: solar}
  - {id: wind, file: profiles.csv, column: wind4}

# A winter week and a summer week each stand for half the year. Remove this table to plan on the whole year.
periods:
  - {start: 2025-01-13 00:00, hours: 168}
  - {start: 2025-07-14 00:00, hours: 168}

nodes:
  - {id: Harbour, demand_mw: 9, demand_profile: town}
  - {id: Village, demand_mw: 3, demand_profile: town}
  - {id: Ridge}

generators:
  - {id: Diesel, node: Harbour, capacity_mw: 12, cost_per_mwh: 290}
  - {id: Panels, node: Village, capacity_mw: 24, profile: sun}
  - {id: Turbines, node: Ridge, capacity_mw: 12, profile: wind}

lines:
  - {id: Coast, from: Village, to: Harbour, reactance_pu: 0.2, capacity_mw: 7}
  - {id: Slope, from: Ridge, to: Harbour, reactance_pu: 0.3, capacity_mw: 9}

# Prices per MWh and per MW, lifetimes and efficiencies for 2030, from the PyPSA technology-data set. The fixed cost
# and the largest sizes are made up.
storage_types:
  - {id: Battery, fixed_cost: 100000, energy_cost_per_mwh: 297000, power_cost_per_mw: 103000,
     lifetime_years: 16, round_trip_efficiency: 0.845, max_energy_mwh: 100}
  - {id: Pumped hydro, energy_cost_per_mwh: 71800, power_cost_per_mw: 1757000,
     lifetime_years: 60, round_trip_efficiency: 0.8, max_energy_mwh: 150, everywhere: false}

# A type with `everywhere: false` may be built only where this table says.
sites:
  - {node: Ridge, type: Pumped hydro}
