# The same system for four weeks, Monday to Sunday: those with 21 March, 21 June, 23 September and 21 December in them.
format: 1
name: RTS 73 nodes, four weeks
extends: rts73-year.yaml
periods:
  - {start: 2025-03-17 00:00, hours: 168}
  - {start: 2025-06-16 00:00, hours: 168}
  - {start: 2025-09-22 00:00, hours: 168}
  - {start: 2025-12-15 00:00, hours: 168}
