format: 1
plant: plant.yaml
trains:
  8422: {at: east@4450 down, to: H}
