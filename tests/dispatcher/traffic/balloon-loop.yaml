# Train 1 runs round a turning loop and back by the same line. Train 2 is due on that line meanwhile.
# Expected: train 2 waits to appear, and both arrive, as they do when it is due at 10 min.
format: 1
plant: balloon-loop.plant.yaml
trains:
  1: {at: stem@800 up, to: West, via: [31]}
  2: {at: stem@800 up, starts: 2 min, to: West, via: [31]}
expect:
  1: {arrives: true}
  2: {arrives: true}
