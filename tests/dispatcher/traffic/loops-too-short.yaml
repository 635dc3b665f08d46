# Two freights of 630 m are due at once, at each end of a single line whose loops hold 400 m. They cannot pass anywhere.
# Expected: one waits to appear until the other has left, and both arrive, as they do when train 2 is due 5 s later.
format: 1
plant: loops-too-short.plant.yaml
trains:
  1: {at: west@1000 up, stock: freight, to: East, via: [A1e, B1e]}
  2: {at: east@2000 down, stock: freight, to: West, via: [B2w, A2w]}
expect:
  1: {arrives: true}
  2: {arrives: true}
