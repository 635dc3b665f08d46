format: 1
description: From system H into E2 at line speed (0629 8.1, alternative 2a).
plant: h-line-2a

trains:
  8421: {at: line@600 up, speed: 160 km/h, to: East}
