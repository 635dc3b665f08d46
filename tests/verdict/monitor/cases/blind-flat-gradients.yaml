# A train is held at marker board B, on a fall of 25 per mille. The broken RBC describes the track as level.
# Expected: PASS as it is, and a hazard with --replace rbc=verdict.monitor.gross_defects:RbcSendsFlatGradients.
format: 1
plant: blind-flat-gradients.plant.yaml

trains:
  1: {at: t@850 up, to: East, stops: {B: 5 min}}
