# A restriction of 40 km/h lies on the system H line, 600 m beyond the exit. The RBC sends it, and the driver brakes for it
# until the level changes. Expected: the train keeps to it, and `check` says that only the driver sees to that.
format: 1
plant: works-outside-e2.plant.yaml
trains:
  8422: {at: east@4450 down, to: H}
