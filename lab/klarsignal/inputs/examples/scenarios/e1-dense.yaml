format: 1
description: Traffic case B, a train in each block, from system E1 (0629 chapter 10).
plant: e1

trains:
  8421: {at: line@600 up, to: East, stops: {21: 12 min}}  # held at the boundary
  8423: {at: line@600 up, to: East}
  8425: {at: line@600 up, to: East}
