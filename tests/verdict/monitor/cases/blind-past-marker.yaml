# Marker board 31 is blocked while the route beyond stays locked. The broken unit takes its MA as 1 km longer.
# Expected: PASS as it is, and a hazard with --replace obu=verdict.monitor.gross_defects:UnitOverrunsItsAuthority.
format: 1
plant: station

trains:
  1: {at: west@400 up, to: East, via: [31]}

commands:
  - {at: 60 s, block_signal: 31}
