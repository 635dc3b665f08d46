format: 1
description: In from system S, simplified (0629 11.2).
plant: s-simple

trains:
  8421: {at: line@600 up, level: 2, shunting: true, to: 21, then: [{to: East}]}
