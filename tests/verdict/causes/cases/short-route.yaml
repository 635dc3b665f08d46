# Route 21-31 is locked, but at 60 m it is too short for any proceed in TDOK 2013:0625, so 21 stays at stop for good.
# Expected: the result says that route 21-31 is too short.
format: 1
plant: short-route.plant.yaml
trains:
  1: {at: line@1200 up, speed: 0, to: East}
expect:
  1: {arrives: false}
