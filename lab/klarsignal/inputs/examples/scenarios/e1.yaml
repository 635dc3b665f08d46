format: 1
description: In from system E1 (0629 chapter 10).
plant: e1

trains:
  8421: {at: line@600 up, to: East}
