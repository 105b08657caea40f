# A battery or a larger connection? Set them side by side with: essdesign compare depot.yaml
format: 1
name: Depot
description: >-
  A parcel depot's electric vans will draw more each evening than its 400 kW connection can give. Should it pay for a
  larger connection, or take one of three quotes for batteries? The load is synthetic, and all prices are made up.

settings: {currency: EUR, start: 2025-01-01 00:00, discount_rate: 0.07, project_years: 20}

series:
  - {id: load, file: depot.csv, column: kW, unit: kW}

# The connection is a line from the street to the depot, so that it can be made larger.
nodes:
  - {id: Street}
  - {id: Depot, demand_profile: load}

lines:
  - {id: Connection, from: Street, to: Depot, capacity_kw: 400,
     max_upgrade_kw: 600, upgrade_fixed_cost: 180000, upgrade_cost_per_kw: 250, upgrade_lifetime_years: 40}

tariffs:
  - {id: Business, buy_price_per_kwh: 0.19, fixed_charge_per_month: 150}

tariff_bands:
  - {tariff: Business, hours: 22-6, buy_price_per_kwh: 0.14}

peak_charges:
  - {tariff: Business, price_per_kw: 7}

grid:
  - {node: Street, tariff: Business, export_kw: 0}

# Each quote as its data sheet reads: the price, kWh and kW of one module, and its years. Fitting is paid once a site.
# A battery that guards a connection starts full.
storage_types:
  - {id: Cabinet, module_cost: 72000, module_kwh: 215, module_kw: 100, lifetime_years: 15, max_modules: 8,
     fixed_cost: 25000, round_trip_efficiency: 88%, upkeep_rate: 1.5%, initial_fill: 100%}
  - {id: Rack, module_cost: 41000, module_kwh: 100, module_kw: 50, lifetime_years: 10, max_modules: 16,
     fixed_cost: 15000, round_trip_efficiency: 90%, upkeep_rate: 1.5%, initial_fill: 100%}
  - {id: Container, module_cost: 560000, module_kwh: 2000, module_kw: 1000, lifetime_years: 20,
     round_trip_efficiency: 87%, upkeep_rate: 1.5%, initial_fill: 100%}

# A battery in the street would not relieve the connection.
sites:
  - {node: Street, type: Cabinet, allowed: false}
  - {node: Street, type: Rack, allowed: false}
  - {node: Street, type: Container, allowed: false}
