# Two trains are to run out onto the single line from its two ends, turn, and go back. Both need its middle block, and both
# are due away at 2 min. They appear at different times, and each could wait in its loop.
# Expected: one waits, and both arrive, as they do with "stops: {B2w: 125 s}" for train 2.
format: 1
plant: both-turn.plant.yaml
trains:
  1: {at: a1@900 up, to: M3, stops: {A1e: 2 min}, then: [{turn: true, to: West, via: [A1w]}]}
  2: {at: b2@400 down, starts: 30 s, to: M2, stops: {B2w: 2 min}, then: [{turn: true, to: East, via: [B2e]}]}
expect:
  1: {arrives: true}
  2: {arrives: true}
