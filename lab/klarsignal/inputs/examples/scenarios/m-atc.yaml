format: 1
description: In from system M (0629 chapter 7), with ATC on the line.
plant: m-atc

trains:
  8421: {at: line@600 up, to: East}
