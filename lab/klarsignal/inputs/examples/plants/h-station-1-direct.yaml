# Laid out by `klarsignal design h-station-1 --speed 160 --direct-exit`. Clauses are those of TDOK 2013:0629.
# "up" is towards higher metres: here, into E2.
format: 1
name: h-station-1 with the exit of 9.2, 160 km/h

tracks:
  west: {length: 3270 m, speed: 160 km/h, from: open West, to: 901 tip}
  branch: {length: 600 m, speed: 80 km/h, from: 901 reverse, to: open Branch}
  line: {length: 4060 m, speed: 160 km/h, from: 901 normal, to: 101 tip}
  1: {length: 1200 m, speed: 160 km/h, from: 101 normal, to: 102 normal}
  2: {length: 1200 m, speed: 80 km/h, from: 101 reverse, to: 102 reverse}
  east: {length: 4800 m, speed: 160 km/h, from: 102 tip, to: open East}

sections:
  B0: [west@0..1000]
  B1: [west@1000..2970]
  B2: [west@2970..3270, line@0..1670, branch@0..600]
  EA: [line@1670..3640]
  VB: [line@3640..3740]
  S1: [line@3740..3840]
  S101: [line@3840..4060, 1@0..250, 2@0..250]
  T1: [1@250..950]
  T2: [2@250..950]
  S102: [1@950..1200, 2@950..1200, east@0..200]
  E1: [east@200..2200]
  E2: [east@2200..4200]
  E3: [east@4200..4800]

lines:
  H: {system: H, sections: [B0, B1, B2, EA, VB]}

signals:
  L5: {at: west@1000 up, kind: block}
  L3: {at: west@2970 up, kind: block}
  L1: {at: line@1670 up, kind: block}
  21: {at: line@3740 up, plate: E2}  # the first marker board: the boundary
  31: {at: 1@950 up}
  33: {at: 2@950 up}
  41: {at: east@2200 up}
  43: {at: east@4200 up}
  44: {at: east@4200 down}
  42: {at: east@2200 down}
  22: {at: east@200 down}
  32: {at: 1@250 down}
  34: {at: 2@250 down}
  I2: {at: line@3640 down, kind: block, plate: H}  # 9.2: the neighbour's entry signal, one track circuit outside the first marker board
  L2: {at: line@1670 down, kind: block}
  L4: {at: west@2970 down, kind: block}
  L6: {at: west@1000 down, kind: block}

balises:
  RE: {at: west@1560 up, roles: [RE, check_stm]}  # 8.1: T_RE before it is needed
  C1: {at: west@2948 up, roles: [check_stm]}  # 8.1: checks the level, 10-30 m before the LTA
  cTAF_L3: {at: west@2960 up, roles: [LTA, cTAF, RE], signal: L3}  # 8.1: T_TAF before the last signal
  RT: {at: branch@200 up, roles: [RT]}  # 9.1: on the track that leads away
  cTAF_L1: {at: line@1660 up, roles: [LTA, cTAF, RE], signal: L1}  # 8.1: for traffic case B
  TAF: {at: line@3450 up, roles: [LTA, aTAF]}  # 8.1: about 120 m before the LTO, for traffic case C
  LTO: {at: line@3570 up, roles: [LTO]}  # 8.1: 1.5 s to change level and 2 s for ATC, before the fixed Hsi
  P1: {at: 1@850 up, roles: [check]}
  P2: {at: 2@850 up, roles: [check]}
  P3: {at: east@350 up, roles: [check]}
  P4: {at: east@2350 up, roles: [check]}
  P5: {at: east@4350 up, roles: [check]}
  LTA_stm_1: {at: 1@90 down, roles: [LTA_stm]}  # 7.2: T_ack before the LTO, and T_atc_init before the first ATC group
  LTA_stm_2: {at: 2@90 down, roles: [LTA_stm]}  # 7.2: T_ack before the LTO, and T_atc_init before the first ATC group
  LTO_stm: {at: line@3590 down, roles: [LTO_stm]}  # 7.2: about 50 m after the exit signal

atc:
  H_L5: {at: west@995 up, kind: Hsi, signal: L5}
  H_L3: {at: west@2965 up, kind: Hsi, signal: L3}
  H_L1: {at: line@1665 up, kind: Hsi, signal: L1}
  H_21: {at: line@3735 up, kind: Hsi}  # 7.1: fixed, stops a train that is still in ATC
  OTG: {at: line@3750 up, kind: OTG, speed: 40 km/h}  # 7.1: just after the board
  GMO: {at: line@3770 up, kind: GMO}  # 7.1: ATC ends
  HT: {at: line@3660 down, kind: HT, speed: 160 km/h}  # 8.2: the line speed, just before the Hsi
  H_I2: {at: line@3645 down, kind: Hsi, signal: I2}  # 8.2: gives the exit signal's aspect
  H_L2: {at: line@1675 down, kind: Hsi, signal: L2}
  H_L4: {at: west@2975 down, kind: Hsi, signal: L4}
  H_L6: {at: west@1005 down, kind: Hsi, signal: L6}

boards:
  O_L3: {at: west@2170 up, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L1: {at: line@870 up, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O1: {at: line@2570 up, kind: radio orientation}  # 8.1: at advance distance, but at most 1 000 m
  O2: {at: line@2940 up, kind: signal orientation, plates: [place]}  # 7.1: there is no distant signal
  T_LTO: {at: line@3570 up, kind: radio signalling}  # 8.1: at the LTO
  O_L2: {at: line@2470 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L4: {at: line@500 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L6: {at: west@1800 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal

distances:
  train_length: 160 m
