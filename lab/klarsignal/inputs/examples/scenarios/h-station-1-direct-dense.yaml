format: 1
description: Traffic case B, a train in each block, from system H at a station, alternative 1 (0629 chapter 9), with the exit of 9.2.
plant: h-station-1-direct

trains:
  8421: {at: west@600 up, to: East, stops: {21: 12 min}}  # held at the boundary
  8423: {at: west@600 up, to: East}
  8425: {at: west@600 up, to: East}
