# Two routes ahead of a level 2 train are released by hand, one after the other, while the radio is out.
# The RBC agrees to the second release at once, though the train never got the shorter MA.
# Expected: no hazard. 32-U2 stays locked for as long as the train may run over it.
format: 1
plant: h-line-2a

trains:
  1: {at: east@4450 down, to: H}

radio:
  outages: [{from: 115 s, for: 200 s}]

commands:
  - {at: 116 s, release_route: 22-32}
  - {at: 148 s, release_route: 32-U2}
