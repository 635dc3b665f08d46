# TDOK 2013:0629 figure 3, alternative 2a, for 160 km/h. "up" is towards higher metres: here, into E2.
#
#   West ---- system H, line block ---- 21 -- 101 ==== tracks 1 and 2 ==== 102 ---- system E2 ---- East
format: 1
name: H on the line, alternative 2a

tracks:
  line: {length: 6.3 km, speed: 160 km/h, from: open West, to: 101 tip}
  1:    {length: 1.2 km, speed: 160 km/h, from: 101 normal, to: 102 normal}
  2:    {length: 1.2 km, speed: 80 km/h, from: 101 reverse, to: 102 reverse}
  east: {length: 5 km, speed: 160 km/h, from: 102 tip, to: open East}

sections:  # track circuits
  B0: line@0..1000
  B1: line@1000..3480
  B2: line@3480..4220
  EA: line@4220..6000  # the one that the RBC checks; its joint lies just after the Rfsi
  S1: line@6000..6100
  S101: [line@6100..6300, 1@0..250, 2@0..250]
  T1: 1@250..950
  T2: 2@250..950
  S102: [1@950..1200, 2@950..1200, east@0..200]
  E1: east@200..2200
  E2: east@2200..4400
  E3: east@4400..5000

lines:
  H: {sections: [B0, B1, B2, EA]}

signals:  # marker boards, unless a kind is given
  L1: {at: line@1000 up, kind: block}
  L3: {at: line@3480 up, kind: block, expect: stop}  # the last block signal
  21: {at: line@6000 up, plate: E2}                  # the first marker board: the boundary
  31: {at: 1@950 up}
  33: {at: 2@950 up}
  41: {at: east@2200 up}
  44: {at: east@4400 down}
  42: {at: east@2200 down}
  22: {at: east@200 down}
  32: {at: 1@250 down}
  34: {at: 2@250 down}
  U2: {at: line@6100 down, kind: exit block, plate: H}
  L4: {at: line@3480 down, kind: block}
  L2: {at: line@1000 down, kind: block}

balises:
  RE:      {at: line@2100 up, roles: [RE, check_stm]}  # T_RE, 30 s, before the TAF group
  TAF:     {at: line@3500 up, roles: [LTA, aTAF, RE]}  # T_TAF, 15 s, before the Rfsi
  LTO:     {at: line@5830 up, roles: LTO}              # 3.5 s before the fixed Hsi: the unit changes level, and ATC switches off
  LTA_1:   {at: 1@400 down, roles: LTA_stm}            # T_ack, 12 s, before LTO_stm
  LTA_2:   {at: 2@400 down, roles: LTA_stm}
  LTO_stm: {at: line@6050 down, roles: LTO_stm}
  P1:      {at: 1@850 up}                              # position groups
  P2:      {at: 2@850 up}
  P3:      {at: east@400 up}
  P4:      {at: east@2100 up}
  P5:      {at: east@4700 up}
  C1:      {at: line@3488 up, roles: check_stm}        # checks the level, 10-30 m before the LTA
  LTA2:    {at: line@5330 up, roles: LTA}              # again, so that the odometer's error is small at the LTO

atc:
  H_L1: {at: line@995 up, kind: Hsi, signal: L1}
  H_L3: {at: line@3475 up, kind: Hsi, signal: L3}
  Rfsi: {at: line@4200 up, kind: Rfsi, signal: 21}  # at advance distance, 1 767 m or more, from the boundary
  H_21: {at: line@5995 up, kind: Hsi}               # fixed: stops a train that is still in ATC
  OTG:  {at: line@6010 up, kind: OTG, speed: 40 km/h}
  GMO:  {at: line@6030 up, kind: GMO}
  HT:   {at: line@6120 down, kind: HT, speed: 160 km/h}
  H_U2: {at: line@6105 down, kind: Hsi, signal: U2}
  H_L4: {at: line@3485 down, kind: Hsi, signal: L4}
  H_L2: {at: line@1005 down, kind: Hsi, signal: L2}

boards:
  O1:     {at: line@4830 up, kind: radio orientation}  # at most 1 000 m before the LTO
  T_Rfsi: {at: line@4200 up, kind: repeater balises}
  T_LTO:  {at: line@5830 up, kind: radio signalling}
  O2:     {at: line@5200 up, kind: signal orientation, plates: [place]}  # each 800 m before its signal
  O_L3:   {at: line@2680 up, kind: signal orientation}
  O_L4:   {at: line@4280 down, kind: signal orientation}
  O_L2:   {at: line@1800 down, kind: signal orientation}
