# Marker board 41 is blocked for a moment, too late for the train to stop. It is tripped in the last route,
# and the driver recovers.
# Expected: the train arrives.
format: 1
plant: station

trains:
  1: {at: west@400 up, to: East, via: [31], recovers: true}

commands:
  - {at: east@1600, block_signal: 41}
  - {at: east@1900, unblock_signal: 41}

expect:
  1: {arrives: true}
