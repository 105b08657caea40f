# A battery on its own, which earns from three markets: energy, reserves and capacity.
# To see which assumption matters most:  essdesign study FILE --plan RESULT
format: 1
name: Merchant battery
description: >-
  A battery at a 50 MW connection trades on the spot market, stands ready in two reserve markets, and is paid for firm
  capacity. Reserve prices fall as the market fills. How large should it be, and can it carry a loan? The series are
  synthetic. The price curves, the markets' rules and the financing are illustrative, and no forecast.

settings:
  currency: EUR
  start: 2025-01-01 00:00
  sales_limit: none  # a store may sell what it bought from the grid
  project_years: 20
  build_years: [1, 9]  # it may be enlarged in year 9
  # Only these years are operated, to keep the example quick. Each stands for those after it, which flatters a
  # battery that fades in a market that falls. Remove this line before you rely on a plan.
  years: [1, 2, 3, 4, 5, 6, 9, 12, 15, 17]
  discount_rate: 0.07  # nominal, after tax
  inflation: 0.02      # of every price and cost
  tax_rate: 0.25
  loan_share: 0.5      # of the first purchase
  loan_rate: 0.055
  loan_years: 10

series:
  - {id: spot, file: markets.csv, column: spot}  # EUR per MWh
  - {id: frequency, file: markets.csv, column: frequency}  # EUR for a MW and an hour
  - {id: upward, file: markets.csv, column: upward}

# A week of each season stands for the year, to keep the example quick. Remove this table before you rely on a plan.
periods:
  - {start: 2025-01-13 00:00, hours: 168}
  - {start: 2025-04-14 00:00, hours: 168}
  - {start: 2025-07-14 00:00, hours: 168}
  - {start: 2025-10-13 00:00, hours: 168}

nodes:
  - {id: Substation}

tariffs:
  - {id: Market, price: spot, buy_fee_per_mwh: 2}

grid:
  - {node: Substation, tariff: Market, import_mw: 50, export_mw: 50}

# An offer needs energy behind it for duration_hours, and holds for block_hours. max_mw is the most that would sell.
services:
  - {id: Frequency, direction: both, price: frequency, duration_hours: 0.25, block_hours: 4, max_mw: 15}
  - {id: Upward, direction: up, price: upward, duration_hours: 1, block_hours: 4, max_mw: 25}

# Lithium iron phosphate in 2030, from the PyPSA technology-data set. The other figures are made up.
storage_types:
  - id: Battery
    energy_cost_per_mwh: 297000
    power_cost_per_mw: 103000
    lifetime_years: 16
    round_trip_efficiency: 0.845
    fixed_cost: 1000000
    fade_per_year: 0.02
    depreciation: 10  # years, evenly
    upkeep_rate: 0.015
    wear_cost_per_mwh: 4
    min_fill: 0.05
    max_fill: 0.95
    min_duration_hours: 1
    capacity_payment_per_mw_year: 35000  # on the power that it can hold for capacity_hours
    capacity_hours: 4
    max_energy_mwh: 200

# Before inflation. A row with a year is a point on a line, which starts at 1 in year 1 and is level after the last.
trends:
  - {of: services.Frequency, year: 3, factor: 0.6}
  - {of: services.Frequency, year: 6, factor: 0.35}
  - {of: services.Upward, year: 6, factor: 0.5}
  - {of: tariffs.Market, per_year: -0.01}  # more storage narrows the daily spread
  - {of: storage_types.Battery, year: 10, factor: 0.8}  # its purchase prices
