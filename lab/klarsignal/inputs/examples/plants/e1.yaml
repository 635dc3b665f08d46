# Laid out by `klarsignal design e1 --speed 160`. Clauses are those of TDOK 2013:0629.
# "up" is towards higher metres: here, into E2.
format: 1
name: e1, 160 km/h

tracks:
  line: {length: 6930 m, speed: 160 km/h, from: open West, to: 101 tip}
  1: {length: 1200 m, speed: 160 km/h, from: 101 normal, to: 102 normal}
  2: {length: 1200 m, speed: 80 km/h, from: 101 reverse, to: 102 reverse}
  east: {length: 4800 m, speed: 160 km/h, from: 102 tip, to: open East}

sections:
  B0: [line@0..700]
  B1: [line@700..2670]
  B2: [line@2670..4640]
  EA: [line@4640..6610]
  S1: [line@6610..6710]
  S101: [line@6710..6930, 1@0..250, 2@0..250]
  T1: [1@250..950]
  T2: [2@250..950]
  S102: [1@950..1200, 2@950..1200, east@0..200]
  E1: [east@200..2200]
  E2: [east@2200..4200]
  E3: [east@4200..4800]

lines:
  E1: {system: E1, sections: [B0, B1, B2, EA]}

signals:
  L5: {at: line@700 up, kind: block}
  L3: {at: line@2670 up, kind: block}
  L1: {at: line@4640 up, kind: block}
  21: {at: line@6610 up, plate: E2}  # the first marker board: the boundary
  31: {at: 1@950 up}
  33: {at: 2@950 up}
  41: {at: east@2200 up}
  43: {at: east@4200 up}
  44: {at: east@4200 down}
  42: {at: east@2200 down}
  22: {at: east@200 down}
  32: {at: 1@250 down}
  34: {at: 2@250 down}
  U2: {at: line@6710 down, kind: exit block, plate: E1}  # 8.2: 100 m inside the entry board
  L2: {at: line@4640 down, kind: block}
  L4: {at: line@2670 down, kind: block}
  L6: {at: line@700 down, kind: block}

balises:
  G_L5: {at: line@685 up, roles: [MA], signal: L5}
  G_L3: {at: line@2655 up, roles: [MA], signal: L3}
  RE: {at: line@3225 up, roles: [RE, check_e1]}  # 10.1: T_RE before it is needed
  G_L1: {at: line@4625 up, roles: [MA, LTA, cTAF], signal: L1}  # 10.1: T_tafE1 before the LTO
  TAF: {at: line@6410 up, roles: [LTA, aTAF]}  # 10.1: about 100 m before the LTO, for traffic case C
  LTO: {at: line@6510 up, roles: [LTO]}  # 10.1: 50 m before the first marker board, and up to 100 m at speed
  P1: {at: 1@850 up, roles: [check]}
  P2: {at: 2@850 up, roles: [check]}
  P3: {at: east@350 up, roles: [check]}
  P4: {at: east@2350 up, roles: [check]}
  P5: {at: east@4350 up, roles: [check]}
  LTA_e1_1: {at: 1@175 down, roles: [LTA_e1]}  # 10.2: at least 5 s before the boundary
  LTA_e1_2: {at: 2@175 down, roles: [LTA_e1]}  # 10.2: at least 5 s before the boundary
  LTO_e1: {at: line@6725 down, roles: [LTO_e1, MA], signal: U2}  # 10.2: just before the signal
  G_L2: {at: line@4655 down, roles: [MA], signal: L2}
  G_L4: {at: line@2685 down, roles: [MA], signal: L4}
  G_L6: {at: line@715 down, roles: [MA], signal: L6}

boards:
  O_L3: {at: line@1870 up, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L1: {at: line@3840 up, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  T_LTO: {at: line@6510 up, kind: radio signalling}  # 10.1: at the LTO
  O_L2: {at: line@5440 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L4: {at: line@3470 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L6: {at: line@1500 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal

distances:
  train_length: 160 m
