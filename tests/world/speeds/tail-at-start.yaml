# A freight of 630 m starts its mission with most of its length on a restriction of 10 km/h, behind its last group, P1.
# Expected: at most 10 km/h until its front is at line@1530, as it is with P1 at line@300.
format: 1
plant: tail-at-start.plant.yaml
trains:
  1: {at: line@1000 up, stock: freight, to: East}
