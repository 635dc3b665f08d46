format: 1
description: In from system H on the line, alternative 2b (0629 chapter 8).
plant: h-line-2b

trains:
  8421: {at: line@600 up, to: East}
