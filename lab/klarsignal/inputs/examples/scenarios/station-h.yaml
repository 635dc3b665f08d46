format: 1
description: A station with lineside signals, routes at three speeds, a short route, shunting and a level crossing.
plant: station-h

trains:
  # Straight through, at line speed.
  1: {at: west@400 up, etcs: false, to: E, via: [31]}
  # Through track 2 at 80 km/h.
  3: {at: west@400 up, starts: 4 min, etcs: false, to: E, via: [33]}
  # A locomotive is shunted from the siding to track 3 and back.
  L:
    at: siding@100 down
    etcs: false
    atc: {in_service: false}
    stock: {length: 20 m}
    shunting: true
    to: D36
    then: [{turn: true, shunting: true, to: Siding}]
  # With its ATC out of service: into track 3 at 40 km/h, and on a short route into the bay.
  5: {at: west@400 up, starts: 9 min, etcs: false, atc: {in_service: false}, stock: {length: 100 m}, to: Bay}
  # The other way, once both lines have turned.
  2: {at: east@4800 down, starts: 15 min, etcs: false, to: W, via: [32]}

expect:
  1: {arrives: true}
  2: {arrives: true}
  3: {arrives: true}
  5: {arrives: true}
  L: {arrives: true}
