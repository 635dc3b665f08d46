# The acknowledgement of the MA is lost, so the driver brakes for signal 21 at 84.0 s, and stands there at 161.1 s.
# The braking for "no radio" lasts only from 100.8 s to 102.2 s.
# Expected: the cause names the lost acknowledgement.
format: 1
plant: h-line-2a
seed: 177

trains:
  8421: {at: line@600 up, speed: 160 km/h, to: East}

radio:
  profile: harsh
