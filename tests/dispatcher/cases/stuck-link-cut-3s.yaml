# The link to a controller is cut for 3 s as the train nears marker board 11. It is tripped just past the board.
# The driver recovers, and no fault is left.
# Expected: the train arrives.
format: 1
plant: station

trains:
  1: {at: west@400 up, to: East, via: [31], recovers: true}

faults:
  - {from: west@1160, for: 3 s, cut_link: objects/West}

expect:
  1: {arrives: true}
