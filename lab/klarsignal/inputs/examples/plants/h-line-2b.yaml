# Laid out by `klarsignal design h-line-2b --speed 200`. Clauses are those of TDOK 2013:0629.
# "up" is towards higher metres: here, into E2.
format: 1
name: h-line-2b, 200 km/h

tracks:
  line: {length: 10680 m, speed: 200 km/h, from: open West, to: 101 tip}
  1: {length: 1200 m, speed: 200 km/h, from: 101 normal, to: 102 normal}
  2: {length: 1200 m, speed: 80 km/h, from: 101 reverse, to: 102 reverse}
  east: {length: 4800 m, speed: 200 km/h, from: 102 tip, to: open East}

sections:
  B0: [line@0..1000]
  B1: [line@1000..3900]
  B2: [line@3900..6800]
  B3: [line@6800..7720]
  EA: [line@7720..10360]
  S1: [line@10360..10460]
  S101: [line@10460..10680, 1@0..250, 2@0..250]
  T1: [1@250..950]
  T2: [2@250..950]
  S102: [1@950..1200, 2@950..1200, east@0..200]
  E1: [east@200..2200]
  E2: [east@2200..4200]
  E3: [east@4200..4800]

lines:
  H: {system: H, sections: [B0, B1, B2, B3, EA]}

signals:
  L5: {at: line@1000 up, kind: block}
  L3: {at: line@3900 up, kind: block}
  L1: {at: line@6800 up, kind: block}
  21: {at: line@10360 up, plate: E2}  # the first marker board: the boundary
  31: {at: 1@950 up}
  33: {at: 2@950 up}
  41: {at: east@2200 up}
  43: {at: east@4200 up}
  44: {at: east@4200 down}
  42: {at: east@2200 down}
  22: {at: east@200 down}
  32: {at: 1@250 down}
  34: {at: 2@250 down}
  U2: {at: line@10460 down, kind: exit block, plate: H, expect: nothing}  # 8.2: 100 m inside the entry board
  L2: {at: line@6800 down, kind: block}
  L4: {at: line@3900 down, kind: block}
  L6: {at: line@1000 down, kind: block}

auxiliaries:
  F_L2: {at: line@7600 down, kind: distant}  # 0625 8.4: the signal before is over 3 000 m away

balises:
  RE: {at: line@2140 up, roles: [RE, check_stm]}  # 8.1: T_RE before it is needed
  C1: {at: line@3878 up, roles: [check_stm]}  # 8.1: checks the level, 10-30 m before the LTA
  cTAF: {at: line@3890 up, roles: [LTA, cTAF, RE], signal: L3}  # 8.1: T_TAF before the last signal
  TAF: {at: line@6820 up, roles: [LTA, aTAF, RE]}  # 8.1: just after the last signal, T_TAF before the Rfsi
  LTO: {at: line@10150 up, roles: [LTO]}  # 8.1: 1.5 s to change level and 2 s for ATC, before the fixed Hsi
  P1: {at: 1@850 up, roles: [check]}
  P2: {at: 2@850 up, roles: [check]}
  P3: {at: east@350 up, roles: [check]}
  P4: {at: east@2350 up, roles: [check]}
  P5: {at: east@4350 up, roles: [check]}
  LTA_stm_1: {at: 1@430 down, roles: [LTA_stm]}  # 7.2: T_ack before the LTO, and T_atc_init before the first ATC group
  LTA_stm_2: {at: 2@430 down, roles: [LTA_stm]}  # 7.2: T_ack before the LTO, and T_atc_init before the first ATC group
  LTO_stm: {at: line@10410 down, roles: [LTO_stm]}  # 7.2: about 50 m after the exit signal
  LTA2: {at: line@9650 up, roles: [LTA]}  # SUBSET-041: again, as odometry may be out by 5 %

atc:
  H_L5: {at: line@995 up, kind: Hsi, signal: L5}
  H_L3: {at: line@3895 up, kind: Hsi, signal: L3}
  H_L1: {at: line@6795 up, kind: Hsi, signal: L1}
  Rfsi: {at: line@7700 up, kind: Rfsi, signal: 21}  # 8.1: at advance distance from the boundary
  H_21: {at: line@10355 up, kind: Hsi}  # 7.1: fixed, stops a train that is still in ATC
  OTG: {at: line@10370 up, kind: OTG, speed: 40 km/h}  # 7.1: just after the board
  GMO: {at: line@10390 up, kind: GMO}  # 7.1: ATC ends
  HT: {at: line@10480 down, kind: HT, speed: 200 km/h}  # 8.2: the line speed, just before the Hsi
  H_U2: {at: line@10465 down, kind: Hsi, signal: U2}  # 8.2: gives the exit signal's aspect
  H_L2: {at: line@6805 down, kind: Hsi, signal: L2}
  H_L4: {at: line@3905 down, kind: Hsi, signal: L4}
  H_L6: {at: line@1005 down, kind: Hsi, signal: L6}

boards:
  O_L3: {at: line@3100 up, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L1: {at: line@6000 up, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  T_Rfsi: {at: line@7700 up, kind: repeater balises}  # 8.1: at the Rfsi
  O1: {at: line@9150 up, kind: radio orientation}  # 8.1: at advance distance, but at most 1 000 m
  O2: {at: line@9560 up, kind: signal orientation, plates: [place]}  # 7.1: there is no distant signal
  T_LTO: {at: line@10150 up, kind: radio signalling}  # 8.1: at the LTO
  O_L4: {at: line@4700 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal
  O_L6: {at: line@1800 down, kind: signal orientation}  # 0625 11.2.1: 800-1 000 m before the signal

distances:
  train_length: 160 m
