# An empty case. Only nodes is required: delete the parts that you do not need. Fields with * are required.
# Power is in MW and energy in MWh. A limit that is left out is no limit, and a cost that is left out is 0.
# For kW and kWh, spell a field with them: demand_kw, energy_cost_per_kwh, buy_price_per_kwh.
format: 1
name:
description:

# The clock, the money, and the limits on the whole plan.
settings:
  currency:
  start:                  # local time
  timezone:
  step_minutes:           # minutes, default 60
  steps:
  discount_rate:          # fraction/year, default 0
  base_mva:               # MVA, default 100
  sales_limit:            # generation, output or none, default generation
  unserved_cost_per_mwh:  # money/MWh
  max_angle_deg:          # degrees
  budget:                 # money
  max_sites:
  outages:                # none or lines, default none
  holidays:               # dates
  co2_price:              # money/tonne, default 0
  max_co2_tonnes:         # tonnes/year
  pypsa_cap:
  pypsa_constant:         # default 'PyPSA''s objective constant'
  pypsa_not_modelled:
  pypsa_left_out:
  project_years:          # years
  years:
  build_years:
  inflation:              # fraction/year, default 0
  tax_rate:               # fraction, default 0
  residual_value:         # annuity or none, default annuity
  loan_share:             # fraction, default 0
  loan_rate:              # fraction/year
  loan_years:             # years

# Values that change with time: demand, wind, sun and prices. Give values, or a file or sheet. Fields: id*, values,
# file, column, sheet, time_column, where, scale, normalize, unit, stamps, date_order, decimal, timezone, align, fill,
# flow, future, year, known, forecast, tilt_deg, azimuth_deg, dc_ac_ratio, losses
series:
  # - {id: ...}

# The places in the network, with their demand. Fields: id*, demand_mw, demand_profile, latitude, longitude,
# pypsa_name, pypsa_carrier, pypsa_load
nodes:
  # - {id: ...}

# Plants of any kind, standing or to be built. Output that is not needed is left unused. Fields: id*, node*,
# capacity_mw, profile, cost_per_mwh, min_mw, co2_per_mwh, max_new_mw, fixed_cost, capacity_cost_per_mw,
# lifetime_years, upkeep_rate, fade_per_year, grant, tax_credit, depreciation, pypsa_name, pypsa_carrier, pypsa_scale,
# stand_in
generators:
  # - {id: ..., node: ...}

# Lines, cables and transformers between nodes, and the upgrades that may be built on them. Fields: id*, from*, to*,
# reactance_pu, capacity_mw, phase_shift_deg, max_upgrade_mw, upgrade_fixed_cost, upgrade_cost_per_mw,
# upgrade_lifetime_years, outage, emergency_capacity_mw, circuits, capacity_profile, one_way, efficiency,
# cost_per_mwh, pypsa_name, pypsa_carrier, pypsa_scale, stand_in
lines:
  # - {id: ..., from: ..., to: ...}

# What the grid charges and pays. Give price with its markups, or buy_price with sell_price, or urdb. Fields: id*,
# price, buy_markup, sell_markdown, buy_price, sell_price, urdb, tier, buy_fee_per_mwh, peak_charge_per_mw_month,
# fixed_charge_per_month, minimum_per_month, netting, co2_per_mwh
tariffs:
  # - {id: ...}

# Times of use. A band replaces its tariff's prices in the steps that start in it. Bands may not overlap. Fields:
# tariff*, months, days, hours, buy_price, sell_price
tariff_bands:
  # - {tariff: ...}

# Blocks: a price that changes once a month's use, or a billed peak, passes a limit. Give above_mwh or above_hours
# with extra_per_mwh, or window and above_mw with extra_per_mw. The rows of a tariff add up. Fields: tariff*, months,
# above_mwh, per, above_hours, extra_per_mwh, window, above_mw, extra_per_mw
tariff_tiers:
  # - {tariff: ...}

# Demand charges: a price on the highest import in the steps that a row covers. The rows of a tariff add up. Fields:
# tariff*, price_per_mw*, per, months, days, hours, window, ratchet, ratchet_months, ratchet_from
peak_charges:
  # - {tariff: ..., price_per_mw: ...}

# Reserve markets, which pay a store to stand ready. Calls on a reserve move no energy. Fields: id*, direction*,
# price*, duration_hours, max_mw, block_hours
services:
  # - {id: ..., direction: ..., price: ...}

# Connections to the outside grid, at most one a node. Fields: node*, tariff*, import_mw, export_mw, reactance_pu
grid:
  # - {node: ..., tariff: ...}

# The kinds of storage that may be built, with their prices and limits for one site. Fields: id*, max_energy_mwh,
# min_energy_mwh, fixed_cost, energy_cost_per_mwh, power_cost_per_mw, lifetime_years, upkeep_rate, wear_cost_per_mwh,
# max_charge_mw, max_discharge_mw, min_duration_hours, round_trip_efficiency, charge_efficiency, discharge_efficiency,
# self_discharge_per_hour, initial_fill, min_fill, max_fill, ends, initial_loss, duration_hours, max_cycles_per_day,
# capacity_payment_per_mw_year, capacity_hours, module_mwh, module_mw, module_cost, max_modules, fade_per_year, grant,
# tax_credit, depreciation, everywhere
storage_types:
  # - {id: ...}

# Exceptions for one type at one node: forbidden, allowed, already decided, or with other figures. Fields: node*,
# type*, allowed, energy_mwh, power_mw, inflow_mw, pypsa_name, pypsa_carrier, pypsa_scale, max_energy_mwh,
# min_energy_mwh, fixed_cost, energy_cost_per_mwh, power_cost_per_mw, lifetime_years, upkeep_rate, wear_cost_per_mwh,
# max_charge_mw, max_discharge_mw, min_duration_hours, round_trip_efficiency, charge_efficiency, discharge_efficiency,
# self_discharge_per_hour, initial_fill, min_fill, max_fill, ends, initial_loss, duration_hours, max_cycles_per_day,
# capacity_payment_per_mw_year, capacity_hours, module_mwh, module_mw, module_cost, max_modules, fade_per_year, grant,
# tax_credit, depreciation, stand_in
sites:
  # - {node: ..., type: ...}

# The stretches of time that stand for the year, such as four weeks. Left out, the whole horizon is one period.
# Fields: start*, hours*, weight
periods:
  # - {start: ..., hours: ...}

# Weather years or price paths, of which one will come, and which one plan must serve. They differ by their series
# rows. What changes from year to year is a row of trends. Fields: id*, probability*
futures:
  # - {id: ..., probability: ...}

# How numbers change over the project's years, before inflation: growth, price curves, a contract's end. Give
# per_year, or year and factor. Trends of one value multiply. Fields: of*, per_year, year, factor
trends:
  # - {of: ...}

# Nodes that must survive a blackout, whichever step it starts in. The node is then cut off from its lines and its
# connection, and runs on its own stores and generators. Fields: node*, hours*, critical_share, critical_mw
backup:
  # - {node: ..., hours: ...}

# How the case is solved. A flag on the command line wins.
solve:
  method:                 # auto, milp, decompose, anneal or three-stage, default auto
  solver:                 # auto, highs or gurobi, default auto
  gap_percent:            # percent, default 0.1
  time_limit_s:           # seconds
  seed:                   # default 0
  regret:                 # default false
  warm_start:             # construct or anneal, default construct
  construct_patience:     # default 5
  anneal_cooling:         # fraction, default 0.95
  anneal_patience:        # default 150
  merge_iterations:       # default 150
  three_stage_days:       # days, default 5
