# Block signal L3 shows stop, for a failed track circuit. The dead ATC neither warns nor brakes.
# Expected: PASS as it is, and a hazard with --replace atc=verdict.monitor.gross_defects:DeadAtc.
format: 1
plant: h-line-2a

trains:
  1: {at: line@600 up, to: East}

faults:
  - {shows_occupied: B2}
