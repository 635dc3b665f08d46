# Laid out by `klarsignal design h-station-2 --speed 160 --direct-exit`. Clauses are those of TDOK 2013:0629.
# "up" is towards higher metres: here, into E2.
format: 1
name: h-station-2 with the exit of 9.2, 160 km/h

tracks:
  west: {length: 2770 m, speed: 160 km/h, from: open West, to: 901 normal}
  branch: {length: 2770 m, speed: 80 km/h, from: open Branch, to: 901 reverse}
  line: {length: 3120 m, speed: 160 km/h, from: 901 tip, to: 101 tip}
  1: {length: 1200 m, speed: 160 km/h, from: 101 normal, to: 102 normal}
  2: {length: 1200 m, speed: 80 km/h, from: 101 reverse, to: 102 reverse}
  east: {length: 4800 m, speed: 160 km/h, from: 102 tip, to: open East}

sections:
  BB0: [branch@0..1000]
  B0: [west@0..1000]
  B1: [west@1000..2770, line@0..200, branch@1000..2770]
  B2: [line@200..1040]
  EA: [line@1040..2700]
  VB: [line@2700..2800]
  S1: [line@2800..2900]
  S101: [line@2900..3120, 1@0..250, 2@0..250]
  T1: [1@250..950]
  T2: [2@250..950]
  S102: [1@950..1200, 2@950..1200, east@0..200]
  E1: [east@200..2200]
  E2: [east@2200..4200]
  E3: [east@4200..4800]

lines:
  H: {system: H, sections: [BB0, B0, B1, B2, EA, VB]}

signals:
  L3: {at: west@1000 up, kind: block}
  B1: {at: branch@1000 up, kind: block}
  L1: {at: line@200 up, kind: block, expect: stop}
  21: {at: line@2800 up, plate: E2}  # the first marker board: the boundary
  31: {at: 1@950 up}
  33: {at: 2@950 up}
  41: {at: east@2200 up}
  43: {at: east@4200 up}
  44: {at: east@4200 down}
  42: {at: east@2200 down}
  22: {at: east@200 down}
  32: {at: 1@250 down}
  34: {at: 2@250 down}
  I2: {at: line@2700 down, kind: block, plate: H}  # 9.2: the neighbour's entry signal, one track circuit outside the first marker board
  L2: {at: line@200 down, kind: block}
  L4: {at: west@1000 down, kind: block}

balises:
  RE: {at: west@1590 up, roles: [RE, check_stm]}  # 8.1: T_RE before it is needed
  RE_2: {at: branch@1590 up, roles: [RE, check_stm]}  # 9.1: on each track that leads here
  C1: {at: line@208 up, roles: [check_stm]}  # 8.1: checks the level, 10-30 m before the LTA
  TAF: {at: line@220 up, roles: [LTA, aTAF, RE]}  # 8.1: just after the last signal, T_TAF before the Rfsi
  LTO: {at: line@2630 up, roles: [LTO]}  # 8.1: 1.5 s to change level and 2 s for ATC, before the fixed Hsi
  P1: {at: 1@850 up, roles: [check]}
  P2: {at: 2@850 up, roles: [check]}
  P3: {at: east@350 up, roles: [check]}
  P4: {at: east@2350 up, roles: [check]}
  P5: {at: east@4350 up, roles: [check]}
  LTA_stm_1: {at: 1@90 down, roles: [LTA_stm]}  # 7.2: T_ack before the LTO, and T_atc_init before the first ATC group
  LTA_stm_2: {at: 2@90 down, roles: [LTA_stm]}  # 7.2: T_ack before the LTO, and T_atc_init before the first ATC group
  LTO_stm: {at: line@2650 down, roles: [LTO_stm]}  # 7.2: about 50 m after the exit signal
  LTA2: {at: line@2130 up, roles: [LTA]}  # SUBSET-041: again, as odometry may be out by 5 %

atc:
  H_L3: {at: west@995 up, kind: Hsi, signal: L3}
  H_B1: {at: branch@995 up, kind: Hsi, signal: B1}
  H_L1: {at: line@195 up, kind: Hsi, signal: L1}
  Rfsi: {at: line@1020 up, kind: Rfsi, signal: 21}  # 8.1: at advance distance from the boundary
  H_21: {at: line@2795 up, kind: Hsi}  # 7.1: fixed, stops a train that is still in ATC
  OTG: {at: line@2810 up, kind: OTG, speed: 40 km/h}  # 7.1: just after the board
  GMO: {at: line@2830 up, kind: GMO}  # 7.1: ATC ends
  HT: {at: line@2720 down, kind: HT, speed: 160 km/h}  # 8.2: the line speed, just before the Hsi
  H_I2: {at: line@2705 down, kind: Hsi, signal: I2}  # 8.2: gives the exit signal's aspect
  H_L2: {at: line@205 down, kind: Hsi, signal: L2}
  H_L4: {at: west@1005 down, kind: Hsi, signal: L4}

boards:
  O_L1: {at: west@2170 up, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L1_2: {at: branch@2170 up, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  T_Rfsi: {at: line@1020 up, kind: repeater balises}  # 8.1: at the Rfsi
  O1: {at: line@1630 up, kind: radio orientation}  # 8.1: at advance distance, but at most 1 000 m
  O2: {at: line@2000 up, kind: signal orientation, plates: [place]}  # 7.1: there is no distant signal
  T_LTO: {at: line@2630 up, kind: radio signalling}  # 8.1: at the LTO
  O_L2: {at: line@1000 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L4: {at: west@1800 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal

distances:
  train_length: 160 m
