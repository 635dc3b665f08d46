# The radio fails. After T_NVCONTACT the unit stops the train at east@1607, and cuts its MA back to there (248 s).
# Route 41-East, released by hand, is freed at 325 s. The monitor still counts the MA that the RBC last sent.
# Expected: no hazard.
format: 1
plant: station

trains:
  1: {at: west@400 up, to: East, via: [31]}

radio:
  outages: [{from: 160 s}]

commands:
  - {at: 175 s, release_route: 41-East}
