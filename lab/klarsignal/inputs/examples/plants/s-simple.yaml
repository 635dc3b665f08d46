# Laid out by `klarsignal design s-simple --speed 40`. Clauses are those of TDOK 2013:0629.
# "up" is towards higher metres: here, into E2.
format: 1
name: s-simple, 40 km/h

tracks:
  line: {length: 1320 m, speed: 40 km/h, from: open West, to: 101 tip}
  1: {length: 1200 m, speed: 40 km/h, from: 101 normal, to: 102 normal}
  2: {length: 1200 m, speed: 40 km/h, from: 101 reverse, to: 102 reverse}
  east: {length: 4800 m, speed: 40 km/h, from: 102 tip, to: open East}

sections:
  EA: [line@0..1000]
  S1: [line@1000..1100]
  S101: [line@1100..1320, 1@0..250, 2@0..250]
  T1: [1@250..950]
  T2: [2@250..950]
  S102: [1@950..1200, 2@950..1200, east@0..200]
  E1: [east@200..2200]
  E2: [east@2200..4200]
  E3: [east@4200..4800]

lines:
  S: {system: S, sections: [EA]}

signals:
  21: {at: line@1000 up, plate: E2}  # the first marker board: the boundary
  31: {at: 1@950 up}
  33: {at: 2@950 up}
  41: {at: east@2200 up}
  43: {at: east@4200 up}
  44: {at: east@4200 down}
  42: {at: east@2200 down}
  22: {at: east@200 down}
  32: {at: 1@250 down}
  34: {at: 2@250 down}
  12: {at: line@1000 down, plate: S}  # 11.2: back to back with the first marker board

balises:
  P0: {at: line@500 up}
  P21: {at: line@900 up}  # 11.2: gives a train its position as it comes up
  P1: {at: 1@850 up, roles: [check]}
  P2: {at: 2@850 up, roles: [check]}
  P3: {at: east@350 up, roles: [check]}
  P4: {at: east@2350 up, roles: [check]}
  P5: {at: east@4350 up, roles: [check]}

distances:
  train_length: 160 m
