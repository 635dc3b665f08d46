# Two trains go to the end of a single line, turn, and come back. The second could shut the first in.
# Expected: train 2 waits at 21, and both arrive.
format: 1
plant: turn-in-dead-end.plant.yaml
trains:
  1: {at: west@1000 up, to: End, then: [{turn: true, to: Depot}]}
  2: {at: west@1000 up, starts: 2 min, to: End, then: [{turn: true, to: Depot}]}
expect:
  1: {arrives: true}
  2: {arrives: true}
