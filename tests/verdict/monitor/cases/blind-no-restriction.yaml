# A train meets a temporary restriction of 40 km/h. The broken RBC does not send it.
# Expected: PASS as it is, and a hazard with --replace rbc=verdict.monitor.gross_defects:RbcOmitsRestrictions.
format: 1
plant: blind-no-restriction.plant.yaml

trains:
  1: {at: t@850 up, to: East}
