format: 1
description: A route is released by hand while its train approaches with the radio silent (0632 9.3.1).
plant: h-line-2a

trains:
  8421: {at: line@600 up, speed: 160 km/h, to: East}

radio:
  link_timeout: 1000 s  # the call stays up, so the driver goes on past the orientation board
  outages: [{from: rfsi, for: 400 s}]

commands:  # the worst moment: ATC has just lifted its target, and nothing can tell the train
  - {at: rfsi, release_route: 21-31}
