# The radio fails as the entry MA arrives, and the train stops before the LTO. That MA holds past marker board 21
# for 30 s only. Route 21-31, released by hand, is freed about 4 min later.
# Expected: no hazard.
format: 1
plant: h-line-2a

trains:
  1: {at: line@600 up, to: East}

radio:
  outages: [{from: ma_received}]

commands:
  - {at: ma_received + 40 s, release_route: 21-31}
