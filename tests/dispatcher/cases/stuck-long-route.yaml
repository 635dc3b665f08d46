# A route is 37 km long. The MA is clipped to the 32.7 km that it can state in metres, and is never sent anew.
# Expected: the train arrives at B, at t@38000.
format: 1
plant: stuck-long-route.plant.yaml

trains:
  1: {at: t@850 up, to: B}

expect:
  1: {arrives: true}
