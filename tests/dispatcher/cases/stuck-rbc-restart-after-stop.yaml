# The RBC sends a conditional emergency stop, and restarts before it has revoked it. The unit keeps the stop,
# and takes no MA after it.
# Expected: the train arrives.
format: 1
plant: station

trains:
  1: {at: west@400 up, to: East, via: [31], recovers: true}

faults:
  - {from: west@1400, for: 10 s, shows_occupied: T1}
  - {from: west@1450, restart: rbc}

expect:
  1: {arrives: true}
