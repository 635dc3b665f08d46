# A freight of 630 m leaves E2 over a restriction of 40 km/h that ends at the exit signal. The driver forgets it as the level changes.
# Expected: at most 40 km/h until its front is at line@5470, as it is when the 40 km/h is the track's own speed.
format: 1
plant: tail-at-exit.plant.yaml
trains:
  8422: {at: east@4450 down, stock: freight, to: H}
