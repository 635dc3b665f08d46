# Route 21-31 is 40 km long, more than the 32 767 m that 15 bits hold at a scale of 1 m.
# Expected: the train arrives.
format: 1
plant: long-block.plant.yaml
trains:
  1: {at: line@300 up, to: East}
expect:
  1: {arrives: true}
