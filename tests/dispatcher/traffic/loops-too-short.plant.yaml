# The plant of loops-too-short.yaml.
format: 1
name: A single line with two loops of 400 m
tracks:
  west: {length: 3000 m, speed: 100 km/h, from: open West, to: A1 tip}
  ab: {length: 3000 m, speed: 100 km/h, from: A2 tip, to: B1 tip}
  east: {length: 3000 m, speed: 100 km/h, from: B2 tip, to: open East}
  a1: {length: 900 m, speed: 100 km/h, from: A1 normal, to: A2 normal}
  a2: {length: 900 m, speed: 50 km/h, from: A1 reverse, to: A2 reverse}
  b1: {length: 900 m, speed: 100 km/h, from: B1 normal, to: B2 normal}
  b2: {length: 900 m, speed: 50 km/h, from: B1 reverse, to: B2 reverse}
sections:
  WEST: west@0..2700
  AB: ab@300..2700
  EAST: east@300..3000
  SA1: [west@2700..3000, a1@0..250, a2@0..250]
  TA1: a1@250..650
  TA2: a2@250..650
  SA2: [a1@650..900, a2@650..900, ab@0..300]
  SB1: [ab@2700..3000, b1@0..250, b2@0..250]
  TB1: b1@250..650
  TB2: b2@250..650
  SB2: [b1@650..900, b2@650..900, east@0..300]
signals:  # marker boards. Aw is A's entry from the west; A1e is the exit from its track 1 to the east
  Aw: {at: west@2700 up}
  Bw: {at: ab@2700 up}
  Ae: {at: ab@300 down}
  Be: {at: east@300 down}
  A1e: {at: a1@650 up}
  A1w: {at: a1@250 down}
  A2e: {at: a2@650 up}
  A2w: {at: a2@250 down}
  B1e: {at: b1@650 up}
  B1w: {at: b1@250 down}
  B2e: {at: b2@650 up}
  B2w: {at: b2@250 down}
balises:
  Pwest1: {at: west@400 up}
  Pwest2: {at: west@2600 up}
  Pab1: {at: ab@400 up}
  Pab2: {at: ab@2600 up}
  Peast1: {at: east@400 up}
  Peast2: {at: east@2600 up}
  Pa1: {at: a1@450 up}
  Pa2: {at: a2@450 up}
  Pb1: {at: b1@450 up}
  Pb2: {at: b2@450 up}
