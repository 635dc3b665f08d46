# A restriction of 40 km/h begins 20 m after the LTO. Marker board 21 is through-signalled for 40 km/h, so ATC lets the train
# reach the LTO at 54 km/h. No fault is set. Expected: no intervention, and at most 40 km/h in the works.
format: 1
plant: slow-at-entry.plant.yaml
trains:
  8421: {at: line@600 up, to: East}
expect:
  8421: {outcome: [clean, slowed]}
