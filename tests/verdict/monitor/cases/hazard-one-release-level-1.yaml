# A train in level 1, with no radio, has read an MA that reaches past marker board 31. 31-41 is released by hand.
# The RBC knows of no train on that route, and agrees at once.
# Expected: no hazard. 31-41 stays locked for as long as the train may run over it.
format: 1
plant: e1

trains:
  1: {at: line@600 up, to: East}

radio:
  outages: [{from: line@3000, for: 200 s}]

commands:
  - {at: line@4700, release_route: 31-41}
