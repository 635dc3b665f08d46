# A freight stands on a climb of 30 per mille, which takes more than its 0.25 m/s2. It has an MA, and never moves.
# Expected: the result says that the gradient is too steep for it to start.
format: 1
plant: steep-start.plant.yaml
trains:
  1: {at: line@700 up, stock: freight, to: East}
