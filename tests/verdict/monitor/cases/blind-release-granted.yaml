# A route is released by hand too late for its train to stop. The broken RBC agrees, though the train refuses.
# Expected: PASS as it is, and a hazard with --replace rbc=verdict.monitor.gross_defects:RbcGrantsEveryRelease.
format: 1
plant: h-line-2a

trains:
  1: {at: east@4450 down, to: H}

commands:
  - {at: east@600, release_route: 22-32}
