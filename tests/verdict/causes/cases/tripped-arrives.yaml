# The train misses a linked group and is tripped. It stands at line@1862, 138 m short of its destination, board 31.
# Expected: a tripped train has not arrived, so "arrived" is false and this run passes.
format: 1
plant: tripped-arrives.plant.yaml
trains:
  1: {at: line@300 up, to: 31, misses: [P4]}
expect:
  1: {arrives: false}
