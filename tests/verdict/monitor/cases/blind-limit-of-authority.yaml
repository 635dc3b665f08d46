# A train is held at marker board 31, which has no route yet. The broken RBC lets the MA end at 60 km/h.
# Expected: PASS as it is, and a hazard with --replace rbc=verdict.monitor.gross_defects:RbcGivesLimitOfAuthority.
format: 1
plant: station

trains:
  1: {at: west@400 up, to: East, via: [31], stops: {31: 6 min}}
