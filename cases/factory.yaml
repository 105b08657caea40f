# A battery behind one meter: time-of-use prices and peak charges, over 15 years with tax and a loan.
format: 1
name: Factory
description: >-
  A factory's ovens set its peak each weekday morning, and it pays for that peak every month. How large a battery pays?
  The meter's readings are synthetic. The tariff, its trend and the financing are illustrative.

settings:
  currency: EUR
  start: 2025-01-01 00:00
  step_minutes: 15  # as long as the meter's. In hourly steps the peaks would be averaged away
  project_years: 15
  # Only these years are operated, to keep the example quick. Each stands for those after it, with no more fade or
  # trend. Remove this line before you rely on a plan.
  years: [1, 7]
  discount_rate: 0.07  # nominal, after tax
  inflation: 0.02      # of every price and cost
  tax_rate: 0.25
  loan_share: 0.6      # of the purchase
  loan_rate: 0.055
  loan_years: 10

# Name your own meter's export here, as it was downloaded.
series:
  - {id: meter, file: meter.csv, column: kW, unit: kW}

nodes:
  - {id: Works, demand_profile: meter}

tariffs:
  - {id: Industry, buy_price_per_kwh: 0.15, fixed_charge_per_month: 450}

# A band replaces the tariff's price in the hours that it covers. Its last hour is excluded, and it may wrap midnight.
tariff_bands:
  - {tariff: Industry, hours: 22-6, buy_price_per_kwh: 0.105}
  - {tariff: Industry, months: Nov-Mar, days: Mon-Fri, hours: 17-21, buy_price_per_kwh: 0.23}

# Each row is paid on the month's highest import in the steps that it covers, so these two add up.
peak_charges:
  - {tariff: Industry, price_per_kw: 12}
  - {tariff: Industry, price_per_kw: 4, months: Nov-Mar, days: Mon-Fri, hours: 17-21}

grid:
  - {node: Works, tariff: Industry, import_kw: 5000, export_kw: 0}

# Lithium iron phosphate in 2030, from the PyPSA technology-data set. The fixed cost, fade and upkeep are made up.
storage_types:
  - id: Battery
    fixed_cost: 60000
    energy_cost_per_kwh: 297
    power_cost_per_kw: 103
    lifetime_years: 16
    fade_per_year: 0.02
    depreciation: 10  # years, evenly
    upkeep_rate: 0.015
    round_trip_efficiency: 0.845
    min_duration_hours: 1  # the shortest time in which it may be filled or emptied
    max_energy_kwh: 10000

# All that the tariff charges rises a little faster than inflation.
trends:
  - {of: tariffs.Industry, per_year: 0.005}
