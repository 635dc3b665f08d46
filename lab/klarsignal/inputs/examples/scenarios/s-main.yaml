format: 1
description: In from system S, main alternative (0629 11.1).
plant: s-main

trains:
  8421: {at: line@600 up, to: East}
