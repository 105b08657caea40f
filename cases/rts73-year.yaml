# The IEEE Reliability Test System in three areas, in the setting of Agrali, Gultekin, Tekin and Oner (2020).
# Nodes, peak demands and lines: pglib_opf_case73_ieee_rts in PGLib-OPF v23.07, copyright 1999 IEEE, licensed under CC BY 4.0
# (https://creativecommons.org/licenses/by/4.0/). Changed here: tap ratios are folded into the reactances, and wind
# farms and a grid connection at every node take the place of the thermal plants. See README.md in this folder.
format: 1
name: RTS 73 nodes, whole year
description: >-
  A test system with 19 wind farms, which trades with the grid at every node. The series are synthetic, and the
  storage costs are far below market prices, so this is no advice on investment.

settings: {currency: EUR, start: 2025-01-01 00:00}

series:
  - {id: spot, file: profiles.csv, column: spot}
  - {id: load1, file: profiles.csv, column: load1}
  - {id: load2, file: profiles.csv, column: load2}
  - {id: load3, file: profiles.csv, column: load3}
  - {id: wind1, file: profiles.csv, column: wind1}
  - {id: wind2, file: profiles.csv, column: wind2}
  - {id: wind3, file: profiles.csv, column: wind3}
  - {id: wind4, file: profiles.csv, column: wind4}
  - {id: wind5, file: profiles.csv, column: wind5}
  - {id: wind6, file: profiles.csv, column: wind6}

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
  - {id: Wind1, node: 101, capacity_mw: 500, profile: wind1}
  - {id: Wind2, node: 107, capacity_mw: 500, profile: wind2}
  - {id: Wind3, node: 113, capacity_mw: 750, profile: wind2}
  - {id: Wind4, node: 115, capacity_mw: 750, profile: wind1}
  - {id: Wind5, node: 116, capacity_mw: 750, profile: wind3}
  - {id: Wind6, node: 118, capacity_mw: 750, profile: wind3}
  - {id: Wind7, node: 121, capacity_mw: 1000, profile: wind4}
  - {id: Wind8, node: 122, capacity_mw: 1000, profile: wind4}
  - {id: Wind9, node: 123, capacity_mw: 500, profile: wind2}
  - {id: Wind10, node: 207, capacity_mw: 500, profile: wind5}
  - {id: Wind11, node: 213, capacity_mw: 500, profile: wind5}
  - {id: Wind12, node: 218, capacity_mw: 500, profile: wind3}
  - {id: Wind13, node: 218, capacity_mw: 500, profile: wind4}
  - {id: Wind14, node: 222, capacity_mw: 1000, profile: wind5}
  - {id: Wind15, node: 222, capacity_mw: 500, profile: wind6}
  - {id: Wind16, node: 301, capacity_mw: 250, profile: wind6}
  - {id: Wind17, node: 313, capacity_mw: 500, profile: wind6}
  - {id: Wind18, node: 322, capacity_mw: 500, profile: wind6}
  - {id: Wind19, node: 322, capacity_mw: 250, profile: wind2}

nodes:
  - {id: 101, demand_mw: 108, demand_profile: load1}
  - {id: 102, demand_mw: 97, demand_profile: load1}
  - {id: 103, demand_mw: 180, demand_profile: load1}
  - {id: 104, demand_mw: 74, demand_profile: load1}
  - {id: 105, demand_mw: 71, demand_profile: load1}
  - {id: 106, demand_mw: 136, demand_profile: load1}
  - {id: 107, demand_mw: 125, demand_profile: load1}
  - {id: 108, demand_mw: 171, demand_profile: load1}
  - {id: 109, demand_mw: 175, demand_profile: load1}
  - {id: 110, demand_mw: 195, demand_profile: load1}
  - {id: 111}
  - {id: 112}
  - {id: 113, demand_mw: 265, demand_profile: load1}
  - {id: 114, demand_mw: 194, demand_profile: load1}
  - {id: 115, demand_mw: 317, demand_profile: load1}
  - {id: 116, demand_mw: 100, demand_profile: load1}
  - {id: 117}
  - {id: 118, demand_mw: 333, demand_profile: load1}
  - {id: 119, demand_mw: 181, demand_profile: load1}
  - {id: 120, demand_mw: 128, demand_profile: load1}
  - {id: 121}
  - {id: 122}
  - {id: 123}
  - {id: 124}
  - {id: 201, demand_mw: 108, demand_profile: load2}
  - {id: 202, demand_mw: 97, demand_profile: load2}
  - {id: 203, demand_mw: 180, demand_profile: load2}
  - {id: 204, demand_mw: 74, demand_profile: load2}
  - {id: 205, demand_mw: 71, demand_profile: load2}
  - {id: 206, demand_mw: 136, demand_profile: load2}
  - {id: 207, demand_mw: 125, demand_profile: load2}
  - {id: 208, demand_mw: 171, demand_profile: load2}
  - {id: 209, demand_mw: 175, demand_profile: load2}
  - {id: 210, demand_mw: 195, demand_profile: load2}
  - {id: 211}
  - {id: 212}
  - {id: 213, demand_mw: 265, demand_profile: load2}
  - {id: 214, demand_mw: 194, demand_profile: load2}
  - {id: 215, demand_mw: 317, demand_profile: load2}
  - {id: 216, demand_mw: 100, demand_profile: load2}
  - {id: 217}
  - {id: 218, demand_mw: 333, demand_profile: load2}
  - {id: 219, demand_mw: 181, demand_profile: load2}
  - {id: 220, demand_mw: 128, demand_profile: load2}
  - {id: 221}
  - {id: 222}
  - {id: 223}
  - {id: 224}
  - {id: 301, demand_mw: 108, demand_profile: load3}
  - {id: 302, demand_mw: 97, demand_profile: load3}
  - {id: 303, demand_mw: 180, demand_profile: load3}
  - {id: 304, demand_mw: 74, demand_profile: load3}
  - {id: 305, demand_mw: 71, demand_profile: load3}
  - {id: 306, demand_mw: 136, demand_profile: load3}
  - {id: 307, demand_mw: 125, demand_profile: load3}
  - {id: 308, demand_mw: 171, demand_profile: load3}
  - {id: 309, demand_mw: 175, demand_profile: load3}
  - {id: 310, demand_mw: 195, demand_profile: load3}
  - {id: 311}
  - {id: 312}
  - {id: 313, demand_mw: 265, demand_profile: load3}
  - {id: 314, demand_mw: 194, demand_profile: load3}
  - {id: 315, demand_mw: 317, demand_profile: load3}
  - {id: 316, demand_mw: 100, demand_profile: load3}
  - {id: 317}
  - {id: 318, demand_mw: 333, demand_profile: load3}
  - {id: 319, demand_mw: 181, demand_profile: load3}
  - {id: 320, demand_mw: 128, demand_profile: load3}
  - {id: 321}
  - {id: 322}
  - {id: 323}
  - {id: 324}
  - {id: 325}

lines:
  - {id: L101-102, from: 101, to: 102, reactance_pu: 0.014, capacity_mw: 175}
  - {id: L101-103, from: 101, to: 103, reactance_pu: 0.211, capacity_mw: 175}
  - {id: L101-105, from: 101, to: 105, reactance_pu: 0.085, capacity_mw: 175}
  - {id: L102-104, from: 102, to: 104, reactance_pu: 0.127, capacity_mw: 175}
  - {id: L102-106, from: 102, to: 106, reactance_pu: 0.192, capacity_mw: 175}
  - {id: L103-109, from: 103, to: 109, reactance_pu: 0.119, capacity_mw: 175}
  - {id: L103-124, from: 103, to: 124, reactance_pu: 0.08526, capacity_mw: 400}
  - {id: L104-109, from: 104, to: 109, reactance_pu: 0.104, capacity_mw: 175}
  - {id: L105-110, from: 105, to: 110, reactance_pu: 0.088, capacity_mw: 175}
  - {id: L106-110, from: 106, to: 110, reactance_pu: 0.061, capacity_mw: 175}
  - {id: L107-108, from: 107, to: 108, reactance_pu: 0.061, capacity_mw: 175}
  - {id: L107-203, from: 107, to: 203, reactance_pu: 0.161, capacity_mw: 175}
  - {id: L108-109, from: 108, to: 109, reactance_pu: 0.165, capacity_mw: 175}
  - {id: L108-110, from: 108, to: 110, reactance_pu: 0.165, capacity_mw: 175}
  - {id: L109-111, from: 109, to: 111, reactance_pu: 0.08652, capacity_mw: 400}
  - {id: L109-112, from: 109, to: 112, reactance_pu: 0.08652, capacity_mw: 400}
  - {id: L110-111, from: 110, to: 111, reactance_pu: 0.08526, capacity_mw: 400}
  - {id: L110-112, from: 110, to: 112, reactance_pu: 0.08526, capacity_mw: 400}
  - {id: L111-113, from: 111, to: 113, reactance_pu: 0.048, capacity_mw: 500}
  - {id: L111-114, from: 111, to: 114, reactance_pu: 0.042, capacity_mw: 500}
  - {id: L112-113, from: 112, to: 113, reactance_pu: 0.048, capacity_mw: 500}
  - {id: L112-123, from: 112, to: 123, reactance_pu: 0.097, capacity_mw: 500}
  - {id: L113-123, from: 113, to: 123, reactance_pu: 0.087, capacity_mw: 500}
  - {id: L113-215, from: 113, to: 215, reactance_pu: 0.075, capacity_mw: 500}
  - {id: L114-116, from: 114, to: 116, reactance_pu: 0.059, capacity_mw: 500}
  - {id: L115-116, from: 115, to: 116, reactance_pu: 0.017, capacity_mw: 500}
  - {id: L115-121, from: 115, to: 121, reactance_pu: 0.049, capacity_mw: 500}
  - {id: L115-121_2, from: 115, to: 121, reactance_pu: 0.049, capacity_mw: 500}
  - {id: L115-124, from: 115, to: 124, reactance_pu: 0.052, capacity_mw: 500}
  - {id: L116-117, from: 116, to: 117, reactance_pu: 0.026, capacity_mw: 500}
  - {id: L116-119, from: 116, to: 119, reactance_pu: 0.023, capacity_mw: 500}
  - {id: L117-118, from: 117, to: 118, reactance_pu: 0.014, capacity_mw: 500}
  - {id: L117-122, from: 117, to: 122, reactance_pu: 0.105, capacity_mw: 500}
  - {id: L118-121, from: 118, to: 121, reactance_pu: 0.026, capacity_mw: 500}
  - {id: L118-121_2, from: 118, to: 121, reactance_pu: 0.026, capacity_mw: 500}
  - {id: L119-120, from: 119, to: 120, reactance_pu: 0.04, capacity_mw: 500}
  - {id: L119-120_2, from: 119, to: 120, reactance_pu: 0.04, capacity_mw: 500}
  - {id: L120-123, from: 120, to: 123, reactance_pu: 0.022, capacity_mw: 500}
  - {id: L120-123_2, from: 120, to: 123, reactance_pu: 0.022, capacity_mw: 500}
  - {id: L121-122, from: 121, to: 122, reactance_pu: 0.068, capacity_mw: 500}
  - {id: L123-217, from: 123, to: 217, reactance_pu: 0.074, capacity_mw: 500}
  - {id: L201-202, from: 201, to: 202, reactance_pu: 0.014, capacity_mw: 175}
  - {id: L201-203, from: 201, to: 203, reactance_pu: 0.211, capacity_mw: 175}
  - {id: L201-205, from: 201, to: 205, reactance_pu: 0.085, capacity_mw: 175}
  - {id: L202-204, from: 202, to: 204, reactance_pu: 0.127, capacity_mw: 175}
  - {id: L202-206, from: 202, to: 206, reactance_pu: 0.192, capacity_mw: 175}
  - {id: L203-209, from: 203, to: 209, reactance_pu: 0.119, capacity_mw: 175}
  - {id: L203-224, from: 203, to: 224, reactance_pu: 0.08526, capacity_mw: 400}
  - {id: L204-209, from: 204, to: 209, reactance_pu: 0.104, capacity_mw: 175}
  - {id: L205-210, from: 205, to: 210, reactance_pu: 0.088, capacity_mw: 175}
  - {id: L206-210, from: 206, to: 210, reactance_pu: 0.061, capacity_mw: 175}
  - {id: L207-208, from: 207, to: 208, reactance_pu: 0.061, capacity_mw: 175}
  - {id: L208-209, from: 208, to: 209, reactance_pu: 0.165, capacity_mw: 175}
  - {id: L208-210, from: 208, to: 210, reactance_pu: 0.165, capacity_mw: 175}
  - {id: L209-211, from: 209, to: 211, reactance_pu: 0.08652, capacity_mw: 400}
  - {id: L209-212, from: 209, to: 212, reactance_pu: 0.08652, capacity_mw: 400}
  - {id: L210-211, from: 210, to: 211, reactance_pu: 0.08526, capacity_mw: 400}
  - {id: L210-212, from: 210, to: 212, reactance_pu: 0.08526, capacity_mw: 400}
  - {id: L211-213, from: 211, to: 213, reactance_pu: 0.048, capacity_mw: 500}
  - {id: L211-214, from: 211, to: 214, reactance_pu: 0.042, capacity_mw: 500}
  - {id: L212-213, from: 212, to: 213, reactance_pu: 0.048, capacity_mw: 500}
  - {id: L212-223, from: 212, to: 223, reactance_pu: 0.097, capacity_mw: 500}
  - {id: L213-223, from: 213, to: 223, reactance_pu: 0.087, capacity_mw: 500}
  - {id: L214-216, from: 214, to: 216, reactance_pu: 0.059, capacity_mw: 500}
  - {id: L215-216, from: 215, to: 216, reactance_pu: 0.017, capacity_mw: 500}
  - {id: L215-221, from: 215, to: 221, reactance_pu: 0.049, capacity_mw: 500}
  - {id: L215-221_2, from: 215, to: 221, reactance_pu: 0.049, capacity_mw: 500}
  - {id: L215-224, from: 215, to: 224, reactance_pu: 0.052, capacity_mw: 500}
  - {id: L216-217, from: 216, to: 217, reactance_pu: 0.026, capacity_mw: 500}
  - {id: L216-219, from: 216, to: 219, reactance_pu: 0.023, capacity_mw: 500}
  - {id: L217-218, from: 217, to: 218, reactance_pu: 0.014, capacity_mw: 500}
  - {id: L217-222, from: 217, to: 222, reactance_pu: 0.105, capacity_mw: 500}
  - {id: L218-221, from: 218, to: 221, reactance_pu: 0.026, capacity_mw: 500}
  - {id: L218-221_2, from: 218, to: 221, reactance_pu: 0.026, capacity_mw: 500}
  - {id: L219-220, from: 219, to: 220, reactance_pu: 0.04, capacity_mw: 500}
  - {id: L219-220_2, from: 219, to: 220, reactance_pu: 0.04, capacity_mw: 500}
  - {id: L220-223, from: 220, to: 223, reactance_pu: 0.022, capacity_mw: 500}
  - {id: L220-223_2, from: 220, to: 223, reactance_pu: 0.022, capacity_mw: 500}
  - {id: L221-222, from: 221, to: 222, reactance_pu: 0.068, capacity_mw: 500}
  - {id: L301-302, from: 301, to: 302, reactance_pu: 0.014, capacity_mw: 175}
  - {id: L301-303, from: 301, to: 303, reactance_pu: 0.211, capacity_mw: 175}
  - {id: L301-305, from: 301, to: 305, reactance_pu: 0.085, capacity_mw: 175}
  - {id: L302-304, from: 302, to: 304, reactance_pu: 0.127, capacity_mw: 175}
  - {id: L302-306, from: 302, to: 306, reactance_pu: 0.192, capacity_mw: 175}
  - {id: L303-309, from: 303, to: 309, reactance_pu: 0.119, capacity_mw: 175}
  - {id: L303-324, from: 303, to: 324, reactance_pu: 0.08526, capacity_mw: 400}
  - {id: L304-309, from: 304, to: 309, reactance_pu: 0.104, capacity_mw: 175}
  - {id: L305-310, from: 305, to: 310, reactance_pu: 0.088, capacity_mw: 175}
  - {id: L306-310, from: 306, to: 310, reactance_pu: 0.061, capacity_mw: 175}
  - {id: L307-308, from: 307, to: 308, reactance_pu: 0.061, capacity_mw: 175}
  - {id: L308-309, from: 308, to: 309, reactance_pu: 0.165, capacity_mw: 175}
  - {id: L308-310, from: 308, to: 310, reactance_pu: 0.165, capacity_mw: 175}
  - {id: L309-311, from: 309, to: 311, reactance_pu: 0.08652, capacity_mw: 400}
  - {id: L309-312, from: 309, to: 312, reactance_pu: 0.08652, capacity_mw: 400}
  - {id: L310-311, from: 310, to: 311, reactance_pu: 0.08526, capacity_mw: 400}
  - {id: L310-312, from: 310, to: 312, reactance_pu: 0.08526, capacity_mw: 400}
  - {id: L311-313, from: 311, to: 313, reactance_pu: 0.048, capacity_mw: 500}
  - {id: L311-314, from: 311, to: 314, reactance_pu: 0.042, capacity_mw: 500}
  - {id: L312-313, from: 312, to: 313, reactance_pu: 0.048, capacity_mw: 500}
  - {id: L312-323, from: 312, to: 323, reactance_pu: 0.097, capacity_mw: 500}
  - {id: L313-323, from: 313, to: 323, reactance_pu: 0.087, capacity_mw: 500}
  - {id: L314-316, from: 314, to: 316, reactance_pu: 0.059, capacity_mw: 500}
  - {id: L315-316, from: 315, to: 316, reactance_pu: 0.017, capacity_mw: 500}
  - {id: L315-321, from: 315, to: 321, reactance_pu: 0.049, capacity_mw: 500}
  - {id: L315-321_2, from: 315, to: 321, reactance_pu: 0.049, capacity_mw: 500}
  - {id: L315-324, from: 315, to: 324, reactance_pu: 0.052, capacity_mw: 500}
  - {id: L316-317, from: 316, to: 317, reactance_pu: 0.026, capacity_mw: 500}
  - {id: L316-319, from: 316, to: 319, reactance_pu: 0.023, capacity_mw: 500}
  - {id: L317-318, from: 317, to: 318, reactance_pu: 0.014, capacity_mw: 500}
  - {id: L317-322, from: 317, to: 322, reactance_pu: 0.105, capacity_mw: 500}
  - {id: L318-321, from: 318, to: 321, reactance_pu: 0.026, capacity_mw: 500}
  - {id: L318-321_2, from: 318, to: 321, reactance_pu: 0.026, capacity_mw: 500}
  - {id: L319-320, from: 319, to: 320, reactance_pu: 0.04, capacity_mw: 500}
  - {id: L319-320_2, from: 319, to: 320, reactance_pu: 0.04, capacity_mw: 500}
  - {id: L320-323, from: 320, to: 323, reactance_pu: 0.022, capacity_mw: 500}
  - {id: L320-323_2, from: 320, to: 323, reactance_pu: 0.022, capacity_mw: 500}
  - {id: L321-322, from: 321, to: 322, reactance_pu: 0.068, capacity_mw: 500}
  - {id: L325-121, from: 325, to: 121, reactance_pu: 0.097, capacity_mw: 500}
  - {id: L318-223, from: 318, to: 223, reactance_pu: 0.104, capacity_mw: 500}
  - {id: L323-325, from: 323, to: 325, reactance_pu: 0.009, capacity_mw: 722}
