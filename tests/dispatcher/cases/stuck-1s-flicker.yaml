# The first track circuit of the next route shows occupied for 1 s, 1.3 km ahead of the train.
# That counts as a passage, so the route is in use from then on.
# Expected: the train arrives.
format: 1
plant: station

trains:
  1: {at: west@400 up, to: East, via: [31], recovers: true}

faults:
  - {from: west@1400, for: 1 s, shows_occupied: W3}

expect:
  1: {arrives: true}
