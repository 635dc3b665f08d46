format: 1
description: In from system H at a station, alternative 1 (0629 chapter 9), with the exit of 9.2.
plant: h-station-1-direct

trains:
  8421: {at: west@600 up, to: East}
