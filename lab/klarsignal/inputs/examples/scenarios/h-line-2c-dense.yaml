format: 1
description: Traffic case B, a train in each block, from system H on the line, alternative 2c (0629 chapter 8).
plant: h-line-2c

trains:
  8421: {at: line@600 up, to: East, stops: {21: 12 min}}  # held at the boundary
  8423: {at: line@600 up, to: East}
  8425: {at: line@600 up, to: East}
