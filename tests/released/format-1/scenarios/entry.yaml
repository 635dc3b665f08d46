format: 1
plant: plant.yaml
trains:
  8421: {at: line@600 up, to: East}
radio: {profile: harsh}
