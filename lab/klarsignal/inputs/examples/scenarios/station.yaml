format: 1
description: A junction station with meets, a train that turns, and shunting.
plant: station

trains:
  # A meet: 1 takes track 1 eastwards, and 2 takes track 3 westwards.
  1: {at: west@400 up, to: East, via: [31]}
  2: {at: east@2600 down, to: West, via: [36]}
  # A second meet, between the branch and the main line.
  3: {at: west@400 up, starts: 8 min, to: East, via: [31]}
  4: {at: branch@2600 down, starts: 8 min, to: West}
  # A local train turns in the bay, and leaves by its timetable.
  5: {at: west@400 up, starts: 14 min, to: Bay, then: [{turn: true, to: West, stops: {38: 22 min}}]}
  # A locomotive is shunted from siding a to siding b, by way of track 3.
  V1:
    at: a@100 down
    starts: 10 min
    stock: {length: 20 m}
    shunting: true
    to: D36
    then: [{turn: true, shunting: true, to: B}]

expect:
  1: {arrives: true}
  2: {arrives: true}
  3: {arrives: true}
  4: {arrives: true}
  5: {arrives: true}
  V1: {arrives: true}
