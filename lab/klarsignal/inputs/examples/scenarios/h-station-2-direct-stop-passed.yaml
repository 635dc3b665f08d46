format: 1
description: Traffic case C, the last signal passed at stop, from system H at a station, alternative 2 (0629 chapter 9), with the exit of 9.2.
plant: h-station-2-direct

trains:
  8421: {at: west@600 up, to: East, stops: {21: 12 min}}  # held at the boundary
  8423: {at: west@600 up, to: East, passes_stop_at: [L1]}

expect:
  8423: {mode: OS}
