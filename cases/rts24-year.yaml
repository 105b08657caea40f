# The IEEE Reliability Test System in one area, in the setting of Agrali, Gultekin, Tekin and Oner (2020).
# Nodes, peak demands and lines: pglib_opf_case24_ieee_rts in PGLib-OPF v23.07, copyright 1979 IEEE, licensed under CC BY 4.0
# (https://creativecommons.org/licenses/by/4.0/). Changed here: tap ratios are folded into the reactances, and wind
# farms and a grid connection at every node take the place of the thermal plants. See README.md in this folder.
format: 1
name: RTS 24 nodes, whole year
description: >-
  A test system with 9 wind farms, which trades with the grid at every node. The series are synthetic, and the
  storage costs are far below market prices, so this is no advice on investment.

settings: {currency: EUR, start: 2025-01-01 00:00}

series:
  - {id: spot, file: profiles.csv, column: spot}
  - {id: load1, file: profiles.csv, column: load1}
  - {id: wind1, file: profiles.csv, column: wind1}
  - {id: wind2, file: profiles.csv, column: wind2}
  - {id: wind3, file: profiles.csv, column: wind3}
  - {id: wind4, file: profiles.csv, column: wind4}

tariffs:
  - {id: Market, price: spot, buy_markup: 0.2, sell_markdown: 0.2}
grid:
  - {node: all, tariff: Market}

# With no lifetime, these are costs a year. They are made up, and far below market prices, so that many sites compete.
storage_types:
  - {id: PHS, fixed_cost: 850000, energy_cost_per_mwh: 2600, max_energy_mwh: 1400,
     max_charge_mw: 160, max_discharge_mw: 160, round_trip_efficiency: 0.8}
  - {id: CAES, fixed_cost: 400000, energy_cost_per_mwh: 2400, max_energy_mwh: 900,
     max_charge_mw: 120, max_discharge_mw: 120, round_trip_efficiency: 0.72}
  - {id: LB, fixed_cost: 50000, energy_cost_per_mwh: 5600, max_energy_mwh: 180,
     max_charge_mw: 90, max_discharge_mw: 90, round_trip_efficiency: 0.9}

generators:
  - {id: Wind1, node: 1, capacity_mw: 500, profile: wind1}
  - {id: Wind2, node: 7, capacity_mw: 500, profile: wind2}
  - {id: Wind3, node: 13, capacity_mw: 750, profile: wind2}
  - {id: Wind4, node: 15, capacity_mw: 750, profile: wind1}
  - {id: Wind5, node: 16, capacity_mw: 750, profile: wind3}
  - {id: Wind6, node: 18, capacity_mw: 750, profile: wind3}
  - {id: Wind7, node: 21, capacity_mw: 1000, profile: wind4}
  - {id: Wind8, node: 22, capacity_mw: 1000, profile: wind4}
  - {id: Wind9, node: 23, capacity_mw: 500, profile: wind2}

nodes:
  - {id: 1, demand_mw: 108, demand_profile: load1}
  - {id: 2, demand_mw: 97, demand_profile: load1}
  - {id: 3, demand_mw: 180, demand_profile: load1}
  - {id: 4, demand_mw: 74, demand_profile: load1}
  - {id: 5, demand_mw: 71, demand_profile: load1}
  - {id: 6, demand_mw: 136, demand_profile: load1}
  - {id: 7, demand_mw: 125, demand_profile: load1}
  - {id: 8, demand_mw: 171, demand_profile: load1}
  - {id: 9, demand_mw: 175, demand_profile: load1}
  - {id: 10, demand_mw: 195, demand_profile: load1}
  - {id: 11}
  - {id: 12}
  - {id: 13, demand_mw: 265, demand_profile: load1}
  - {id: 14, demand_mw: 194, demand_profile: load1}
  - {id: 15, demand_mw: 317, demand_profile: load1}
  - {id: 16, demand_mw: 100, demand_profile: load1}
  - {id: 17}
  - {id: 18, demand_mw: 333, demand_profile: load1}
  - {id: 19, demand_mw: 181, demand_profile: load1}
  - {id: 20, demand_mw: 128, demand_profile: load1}
  - {id: 21}
  - {id: 22}
  - {id: 23}
  - {id: 24}

lines:
  - {id: L1-2, from: 1, to: 2, reactance_pu: 0.0139, capacity_mw: 175}
  - {id: L1-3, from: 1, to: 3, reactance_pu: 0.2112, capacity_mw: 175}
  - {id: L1-5, from: 1, to: 5, reactance_pu: 0.0845, capacity_mw: 175}
  - {id: L2-4, from: 2, to: 4, reactance_pu: 0.1267, capacity_mw: 175}
  - {id: L2-6, from: 2, to: 6, reactance_pu: 0.192, capacity_mw: 175}
  - {id: L3-9, from: 3, to: 9, reactance_pu: 0.119, capacity_mw: 175}
  - {id: L3-24, from: 3, to: 24, reactance_pu: 0.086417, capacity_mw: 400}
  - {id: L4-9, from: 4, to: 9, reactance_pu: 0.1037, capacity_mw: 175}
  - {id: L5-10, from: 5, to: 10, reactance_pu: 0.0883, capacity_mw: 175}
  - {id: L6-10, from: 6, to: 10, reactance_pu: 0.0605, capacity_mw: 175}
  - {id: L7-8, from: 7, to: 8, reactance_pu: 0.0614, capacity_mw: 175}
  - {id: L8-9, from: 8, to: 9, reactance_pu: 0.1651, capacity_mw: 175}
  - {id: L8-10, from: 8, to: 10, reactance_pu: 0.1651, capacity_mw: 175}
  - {id: L9-11, from: 9, to: 11, reactance_pu: 0.086417, capacity_mw: 400}
  - {id: L9-12, from: 9, to: 12, reactance_pu: 0.086417, capacity_mw: 400}
  - {id: L10-11, from: 10, to: 11, reactance_pu: 0.085578, capacity_mw: 400}
  - {id: L10-12, from: 10, to: 12, reactance_pu: 0.085578, capacity_mw: 400}
  - {id: L11-13, from: 11, to: 13, reactance_pu: 0.0476, capacity_mw: 500}
  - {id: L11-14, from: 11, to: 14, reactance_pu: 0.0418, capacity_mw: 500}
  - {id: L12-13, from: 12, to: 13, reactance_pu: 0.0476, capacity_mw: 500}
  - {id: L12-23, from: 12, to: 23, reactance_pu: 0.0966, capacity_mw: 500}
  - {id: L13-23, from: 13, to: 23, reactance_pu: 0.0865, capacity_mw: 500}
  - {id: L14-16, from: 14, to: 16, reactance_pu: 0.0389, capacity_mw: 500}
  - {id: L15-16, from: 15, to: 16, reactance_pu: 0.0173, capacity_mw: 500}
  - {id: L15-21, from: 15, to: 21, reactance_pu: 0.049, capacity_mw: 500}
  - {id: L15-21_2, from: 15, to: 21, reactance_pu: 0.049, capacity_mw: 500}
  - {id: L15-24, from: 15, to: 24, reactance_pu: 0.0519, capacity_mw: 500}
  - {id: L16-17, from: 16, to: 17, reactance_pu: 0.0259, capacity_mw: 500}
  - {id: L16-19, from: 16, to: 19, reactance_pu: 0.0231, capacity_mw: 500}
  - {id: L17-18, from: 17, to: 18, reactance_pu: 0.0144, capacity_mw: 500}
  - {id: L17-22, from: 17, to: 22, reactance_pu: 0.1053, capacity_mw: 500}
  - {id: L18-21, from: 18, to: 21, reactance_pu: 0.0259, capacity_mw: 500}
  - {id: L18-21_2, from: 18, to: 21, reactance_pu: 0.0259, capacity_mw: 500}
  - {id: L19-20, from: 19, to: 20, reactance_pu: 0.0396, capacity_mw: 500}
  - {id: L19-20_2, from: 19, to: 20, reactance_pu: 0.0396, capacity_mw: 500}
  - {id: L20-23, from: 20, to: 23, reactance_pu: 0.0216, capacity_mw: 500}
  - {id: L20-23_2, from: 20, to: 23, reactance_pu: 0.0216, capacity_mw: 500}
  - {id: L21-22, from: 21, to: 22, reactance_pu: 0.0678, capacity_mw: 500}
