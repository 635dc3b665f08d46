# Four trains stand in two loops. Train 1 is bound for track b2, where train 4 waits to come the other way.
# Expected: train 1 waits in its loop, and all four arrive.
format: 1
plant: four-trains.plant.yaml
trains:
  1: {at: a2@900 up, to: East, via: [B2e]}
  2: {at: b1@400 down, to: West, via: [A1w]}
  3: {at: a1@400 down, to: West}
  4: {at: b2@400 down, to: West, via: [A1w]}
expect:
  1: {arrives: true}
  2: {arrives: true}
  3: {arrives: true}
  4: {arrives: true}
