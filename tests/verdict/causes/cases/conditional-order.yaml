# Group C2, 800 m inside E2, has a conditional order (packet 46) for level NTC. The train changes to level 2 at the LTO,
# back to NTC at C2, and runs past the marker boards in mode SN. Expected: the result says that it went back to level NTC
# at C2.
format: 1
plant: conditional-order.plant.yaml
trains:
  8421: {at: line@600 up, speed: 160 km/h, to: East}
