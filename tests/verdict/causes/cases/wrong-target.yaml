# A slow driver is braked by the unit for the 80 km/h of track 2, which begins at points 101: line@6300, or 2@0.
# Expected: the braking's target is given at that place.
format: 1
plant: h-line-2a

trains:
  8421: {at: line@600 up, to: East, via: [33], driver: {reaction: 15 s}}
