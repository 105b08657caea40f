# A battery behind the meter: time-of-use bands and a monthly peak charge.
format: 1
name: Factory
description: >-
  A factory's ovens set its peak for two hours each weekday morning, and it pays for that peak every month. How large a
  battery pays? The series are synthetic and the tariff is made up.

settings: {currency: EUR, start: 2025-01-01 00:00, discount_rate: 0.07}

series:
  - {id: works, file: profiles.csv, column: factory}
  - {id: sun, file: profiles.csv, column: solar}

nodes:
  - {id: Works, demand_mw: 4, demand_profile: works}

generators:
  - {id: Roof, node: Works, capacity_mw: 1.5, profile: sun}

# The peak charge is paid on the highest import of each calendar month.
tariffs:
  - {id: Industry, buy_price: 150, sell_price: 40, peak_charge_per_mw_month: 12000}

# A band replaces the tariff's price in the hours that it covers. Its last hour is excluded, and it may wrap midnight.
tariff_bands:
  - {tariff: Industry, hours: 22-6, buy_price: 105}
  - {tariff: Industry, months: Nov-Mar, days: Mon-Fri, hours: 17-21, buy_price: 230}

grid:
  - {node: Works, tariff: Industry, import_mw: 5, export_mw: 1}

# Lithium iron phosphate in 2030, from the PyPSA technology-data set. The fixed cost and the upkeep are made up.
storage_types:
  - id: Battery
    fixed_cost: 60000
    energy_cost_per_mwh: 297000
    power_cost_per_mw: 103000
    lifetime_years: 16
    upkeep_rate: 0.015
    round_trip_efficiency: 0.845
    max_energy_mwh: 20

# The bands alone do not pay for a battery. To see it:  --set tariffs.Industry.peak_charge_per_mw_month=0
