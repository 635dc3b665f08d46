format: 1
description: Traffic case C, the last signal passed at stop, from system H on the line, alternative 2a (0629 chapter 8).
plant: h-line-2a

trains:
  8421: {at: line@600 up, to: East, stops: {21: 12 min}}  # held at the boundary
  8423: {at: line@600 up, to: East, passes_stop_at: [L3]}

expect:
  8423: {mode: OS}
