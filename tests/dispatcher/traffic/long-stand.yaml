# A train is to stand for 5 min at 31, turn, and go back.
# Expected: the stand is not idleness, and the train arrives.
format: 1
plant: long-stand.plant.yaml
trains:
  1: {at: line@1000 up, to: 31, then: [{turn: true, after: 5 min, to: West}]}
expect:
  1: {arrives: true}
