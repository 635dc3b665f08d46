# A route is released by hand under its train, which is tripped. When the radio is back, the train gets an MA
# on sight over that route. The release delay then runs out while the train is still on it.
# Expected: no hazard.
format: 1
plant: m

trains:
  1: {at: line@600 up, to: East, recovers: true}

radio:
  outages: [{from: east@400, for: 250 s}]

commands:
  - {at: east@100, release_route: 31-41}
