# Train 2 is due on the single line that train 1 runs over the other way.
# Expected: it appears behind train 1, which keeps its routes, and both arrive.
format: 1
plant: appears-behind.plant.yaml
trains:
  1: {at: west@1000 up, to: East, via: [A1e, B1e]}
  2: {at: ab@1500 down, starts: 100 s, to: West, via: [A2w]}
expect:
  1: {arrives: true}
  2: {arrives: true}
