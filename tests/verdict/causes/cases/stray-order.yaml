# Group C2, 800 m inside E2, orders level NTC (packet 41) where no exit lies. Marker boards follow it.
# Expected: no result names system M, which the plant has not got.
format: 1
plant: stray-order.plant.yaml
trains:
  8421: {at: line@600 up, speed: 160 km/h, to: East}
