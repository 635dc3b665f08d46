# A train runs over track 2, which allows 80 km/h. The broken RBC gives it 160 km/h everywhere.
# Expected: PASS as it is, and a hazard with --replace rbc=verdict.monitor.gross_defects:RbcGivesLineSpeed.
format: 1
plant: h-line-2a

trains:
  1: {at: east@4450 down, to: H, via: [34]}
