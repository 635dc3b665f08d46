# Laid out by `klarsignal design m --speed 100 --atc`. Clauses are those of TDOK 2013:0629.
# 7.2 leaves the exit to a line with ATC to TDOK 2014:0529, which we do not have. We assume that of 8.2.
# "up" is towards higher metres: here, into E2.
format: 1
name: m with ATC, 100 km/h

tracks:
  line: {length: 3900 m, speed: 100 km/h, from: open West, to: 101 tip}
  1: {length: 1200 m, speed: 100 km/h, from: 101 normal, to: 102 normal}
  2: {length: 1200 m, speed: 80 km/h, from: 101 reverse, to: 102 reverse}
  east: {length: 4800 m, speed: 100 km/h, from: 102 tip, to: open East}

sections:
  B0: [line@0..2680]
  EA: [line@2680..3580]
  S1: [line@3580..3680]
  S101: [line@3680..3900, 1@0..250, 2@0..250]
  T1: [1@250..950]
  T2: [2@250..950]
  S102: [1@950..1200, 2@950..1200, east@0..200]
  E1: [east@200..2200]
  E2: [east@2200..4200]
  E3: [east@4200..4800]

lines:
  M: {system: M, atc: true, sections: [B0, EA]}

signals:
  21: {at: line@3580 up, plate: E2}  # the first marker board: the boundary
  31: {at: 1@950 up}
  33: {at: 2@950 up}
  41: {at: east@2200 up}
  43: {at: east@4200 up}
  44: {at: east@4200 down}
  42: {at: east@2200 down}
  22: {at: east@200 down}
  32: {at: 1@250 down}
  34: {at: 2@250 down}
  U2: {at: line@3680 down, kind: exit block, plate: M, expect: nothing}  # 8.2: 100 m inside the entry board

balises:
  RE: {at: line@1000 up, roles: [RE, check_stm]}  # 7.1: T_RE before it is needed
  TAF: {at: line@2250 up, roles: [LTA, aTAF, RE]}  # 7.1: T_TAF, T_ack and a train length before the LTO
  LTO: {at: line@2690 up, roles: [LTO]}  # 7.1: ATC has 2-3 s to switch off before the Fsi
  P1: {at: 1@850 up, roles: [check]}
  P2: {at: 2@850 up, roles: [check]}
  P3: {at: east@350 up, roles: [check]}
  P4: {at: east@2350 up, roles: [check]}
  P5: {at: east@4350 up, roles: [check]}
  LTA_stm_1: {at: 1@100 down, roles: [LTA_stm]}  # 7.2: T_ack before the LTO, and T_atc_init before the first ATC group
  LTA_stm_2: {at: 2@100 down, roles: [LTA_stm]}  # 7.2: T_ack before the LTO, and T_atc_init before the first ATC group
  LTO_stm: {at: line@3630 down, roles: [LTO_stm]}  # 7.2: about 50 m after the exit signal

atc:
  HT_in: {at: line@620 up, kind: HT, speed: 100 km/h}  # assumed: gives ATC the line speed
  Fsi: {at: line@2760 up, kind: Fsi}  # 7.1: fixed, doubled, at advance distance
  Fsi_2: {at: line@2770 up, kind: Fsi}  # 7.1: fixed, doubled, at advance distance
  H_21: {at: line@3575 up, kind: Hsi}  # 7.1: fixed, stops a train that is still in ATC
  OTG: {at: line@3590 up, kind: OTG, speed: 40 km/h}  # 7.1: just after the board
  GMO: {at: line@3610 up, kind: GMO}  # 7.1: ATC ends
  HT: {at: line@3700 down, kind: HT, speed: 100 km/h}  # 7.2, assumed as 8.2: the line speed, just before the Hsi
  H_U2: {at: line@3685 down, kind: Hsi, signal: U2}  # 8.2: gives the exit signal's aspect

boards:
  O1: {at: line@1880 up, kind: radio orientation}  # 7.1: room to stop before the LTO
  T_LTO: {at: line@2690 up, kind: radio signalling}  # 7.1: at the LTO
  T_Fsi: {at: line@2760 up, kind: distant balises}  # 7.1: at the Fsi
  O2: {at: line@2780 up, kind: signal orientation, plates: [place]}  # 7.1: there is no distant signal

distances:
  train_length: 160 m
