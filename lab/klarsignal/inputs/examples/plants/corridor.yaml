# A single line in E2 with 10 two-track stations, S1 to S10. At each end lies a boundary to
# system H, arranged as in h-line-2a.
format: 1
name: Corridor

tracks:
  west: {length: 6.3 km, speed: 160 km/h, from: open West, to: S1.W tip}
  S1.1: {length: 1200 m, speed: 160 km/h, from: S1.W normal, to: S1.E normal}
  S1.2: {length: 1200 m, speed: 100 km/h, from: S1.W reverse, to: S1.E reverse}
  line1: {length: 3000 m, speed: 160 km/h, from: S1.E tip, to: S2.W tip}
  S2.1: {length: 1200 m, speed: 160 km/h, from: S2.W normal, to: S2.E normal}
  S2.2: {length: 1200 m, speed: 100 km/h, from: S2.W reverse, to: S2.E reverse}
  line2: {length: 3000 m, speed: 160 km/h, from: S2.E tip, to: S3.W tip}
  S3.1: {length: 1200 m, speed: 160 km/h, from: S3.W normal, to: S3.E normal}
  S3.2: {length: 1200 m, speed: 100 km/h, from: S3.W reverse, to: S3.E reverse}
  line3: {length: 3000 m, speed: 160 km/h, from: S3.E tip, to: S4.W tip}
  S4.1: {length: 1200 m, speed: 160 km/h, from: S4.W normal, to: S4.E normal}
  S4.2: {length: 1200 m, speed: 100 km/h, from: S4.W reverse, to: S4.E reverse}
  line4: {length: 3000 m, speed: 160 km/h, from: S4.E tip, to: S5.W tip}
  S5.1: {length: 1200 m, speed: 160 km/h, from: S5.W normal, to: S5.E normal}
  S5.2: {length: 1200 m, speed: 100 km/h, from: S5.W reverse, to: S5.E reverse}
  line5: {length: 3000 m, speed: 160 km/h, from: S5.E tip, to: S6.W tip}
  S6.1: {length: 1200 m, speed: 160 km/h, from: S6.W normal, to: S6.E normal}
  S6.2: {length: 1200 m, speed: 100 km/h, from: S6.W reverse, to: S6.E reverse}
  line6: {length: 3000 m, speed: 160 km/h, from: S6.E tip, to: S7.W tip}
  S7.1: {length: 1200 m, speed: 160 km/h, from: S7.W normal, to: S7.E normal}
  S7.2: {length: 1200 m, speed: 100 km/h, from: S7.W reverse, to: S7.E reverse}
  line7: {length: 3000 m, speed: 160 km/h, from: S7.E tip, to: S8.W tip}
  S8.1: {length: 1200 m, speed: 160 km/h, from: S8.W normal, to: S8.E normal}
  S8.2: {length: 1200 m, speed: 100 km/h, from: S8.W reverse, to: S8.E reverse}
  line8: {length: 3000 m, speed: 160 km/h, from: S8.E tip, to: S9.W tip}
  S9.1: {length: 1200 m, speed: 160 km/h, from: S9.W normal, to: S9.E normal}
  S9.2: {length: 1200 m, speed: 100 km/h, from: S9.W reverse, to: S9.E reverse}
  line9: {length: 3000 m, speed: 160 km/h, from: S9.E tip, to: S10.W tip}
  S10.1: {length: 1200 m, speed: 160 km/h, from: S10.W normal, to: S10.E normal}
  S10.2: {length: 1200 m, speed: 100 km/h, from: S10.W reverse, to: S10.E reverse}
  east: {length: 6.3 km, speed: 160 km/h, from: S10.E tip, to: open East}

sections:
  WB0: west@0..1000
  WB1: west@1000..3480
  WB2: west@3480..4220
  WEA: west@4220..6000
  WS: west@6000..6100
  S1.SW: [west@6100..6300, S1.1@0..250, S1.2@0..250]
  S1.T1: S1.1@250..950
  S1.T2: S1.2@250..950
  S1.SE: [S1.1@950..1200, S1.2@950..1200, line1@0..200]
  L1: line1@200..2800
  S2.SW: [line1@2800..3000, S2.1@0..250, S2.2@0..250]
  S2.T1: S2.1@250..950
  S2.T2: S2.2@250..950
  S2.SE: [S2.1@950..1200, S2.2@950..1200, line2@0..200]
  L2: line2@200..2800
  S3.SW: [line2@2800..3000, S3.1@0..250, S3.2@0..250]
  S3.T1: S3.1@250..950
  S3.T2: S3.2@250..950
  S3.SE: [S3.1@950..1200, S3.2@950..1200, line3@0..200]
  L3: line3@200..2800
  S4.SW: [line3@2800..3000, S4.1@0..250, S4.2@0..250]
  S4.T1: S4.1@250..950
  S4.T2: S4.2@250..950
  S4.SE: [S4.1@950..1200, S4.2@950..1200, line4@0..200]
  L4: line4@200..2800
  S5.SW: [line4@2800..3000, S5.1@0..250, S5.2@0..250]
  S5.T1: S5.1@250..950
  S5.T2: S5.2@250..950
  S5.SE: [S5.1@950..1200, S5.2@950..1200, line5@0..200]
  L5: line5@200..2800
  S6.SW: [line5@2800..3000, S6.1@0..250, S6.2@0..250]
  S6.T1: S6.1@250..950
  S6.T2: S6.2@250..950
  S6.SE: [S6.1@950..1200, S6.2@950..1200, line6@0..200]
  L6: line6@200..2800
  S7.SW: [line6@2800..3000, S7.1@0..250, S7.2@0..250]
  S7.T1: S7.1@250..950
  S7.T2: S7.2@250..950
  S7.SE: [S7.1@950..1200, S7.2@950..1200, line7@0..200]
  L7: line7@200..2800
  S8.SW: [line7@2800..3000, S8.1@0..250, S8.2@0..250]
  S8.T1: S8.1@250..950
  S8.T2: S8.2@250..950
  S8.SE: [S8.1@950..1200, S8.2@950..1200, line8@0..200]
  L8: line8@200..2800
  S9.SW: [line8@2800..3000, S9.1@0..250, S9.2@0..250]
  S9.T1: S9.1@250..950
  S9.T2: S9.2@250..950
  S9.SE: [S9.1@950..1200, S9.2@950..1200, line9@0..200]
  L9: line9@200..2800
  S10.SW: [line9@2800..3000, S10.1@0..250, S10.2@0..250]
  S10.T1: S10.1@250..950
  S10.T2: S10.2@250..950
  S10.SE: [S10.1@950..1200, S10.2@950..1200, east@0..200]
  EB0: east@5300..6300
  EB1: east@2820..5300
  EB2: east@2080..2820
  EEA: east@300..2080
  ES: east@200..300

controllers:
  S1: [S1.SW, S1.T1, S1.T2, S1.SE, WS, L1]
  S2: [S2.SW, S2.T1, S2.T2, S2.SE, L2]
  S3: [S3.SW, S3.T1, S3.T2, S3.SE, L3]
  S4: [S4.SW, S4.T1, S4.T2, S4.SE, L4]
  S5: [S5.SW, S5.T1, S5.T2, S5.SE, L5]
  S6: [S6.SW, S6.T1, S6.T2, S6.SE, L6]
  S7: [S7.SW, S7.T1, S7.T2, S7.SE, L7]
  S8: [S8.SW, S8.T1, S8.T2, S8.SE, L8]
  S9: [S9.SW, S9.T1, S9.T2, S9.SE, L9]
  S10: [S10.SW, S10.T1, S10.T2, S10.SE, ES]

lines:
  HW: {sections: [WB0, WB1, WB2, WEA]}
  HE: {sections: [EB0, EB1, EB2, EEA]}

signals:
  WL1: {at: west@1000 up, kind: block}
  WL3: {at: west@3480 up, kind: block, expect: stop}
  W21: {at: west@6000 up, plate: E2}
  WU2: {at: west@6100 down, kind: exit block, plate: H}
  WL4: {at: west@3480 down, kind: block}
  WL2: {at: west@1000 down, kind: block}
  S1.31: {at: S1.1@950 up}
  S1.33: {at: S1.2@950 up}
  S1.32: {at: S1.1@250 down}
  S1.34: {at: S1.2@250 down}
  S1.22: {at: line1@200 down}
  S2.21: {at: line1@2800 up}
  S2.31: {at: S2.1@950 up}
  S2.33: {at: S2.2@950 up}
  S2.32: {at: S2.1@250 down}
  S2.34: {at: S2.2@250 down}
  S2.22: {at: line2@200 down}
  S3.21: {at: line2@2800 up}
  S3.31: {at: S3.1@950 up}
  S3.33: {at: S3.2@950 up}
  S3.32: {at: S3.1@250 down}
  S3.34: {at: S3.2@250 down}
  S3.22: {at: line3@200 down}
  S4.21: {at: line3@2800 up}
  S4.31: {at: S4.1@950 up}
  S4.33: {at: S4.2@950 up}
  S4.32: {at: S4.1@250 down}
  S4.34: {at: S4.2@250 down}
  S4.22: {at: line4@200 down}
  S5.21: {at: line4@2800 up}
  S5.31: {at: S5.1@950 up}
  S5.33: {at: S5.2@950 up}
  S5.32: {at: S5.1@250 down}
  S5.34: {at: S5.2@250 down}
  S5.22: {at: line5@200 down}
  S6.21: {at: line5@2800 up}
  S6.31: {at: S6.1@950 up}
  S6.33: {at: S6.2@950 up}
  S6.32: {at: S6.1@250 down}
  S6.34: {at: S6.2@250 down}
  S6.22: {at: line6@200 down}
  S7.21: {at: line6@2800 up}
  S7.31: {at: S7.1@950 up}
  S7.33: {at: S7.2@950 up}
  S7.32: {at: S7.1@250 down}
  S7.34: {at: S7.2@250 down}
  S7.22: {at: line7@200 down}
  S8.21: {at: line7@2800 up}
  S8.31: {at: S8.1@950 up}
  S8.33: {at: S8.2@950 up}
  S8.32: {at: S8.1@250 down}
  S8.34: {at: S8.2@250 down}
  S8.22: {at: line8@200 down}
  S9.21: {at: line8@2800 up}
  S9.31: {at: S9.1@950 up}
  S9.33: {at: S9.2@950 up}
  S9.32: {at: S9.1@250 down}
  S9.34: {at: S9.2@250 down}
  S9.22: {at: line9@200 down}
  S10.21: {at: line9@2800 up}
  S10.31: {at: S10.1@950 up}
  S10.33: {at: S10.2@950 up}
  S10.32: {at: S10.1@250 down}
  S10.34: {at: S10.2@250 down}
  EL1: {at: east@5300 down, kind: block}
  EL3: {at: east@2820 down, kind: block, expect: stop}
  E21: {at: east@300 down, plate: E2}
  EU2: {at: east@200 up, kind: exit block, plate: H}
  EL4: {at: east@2820 up, kind: block}
  EL2: {at: east@5300 up, kind: block}

balises:
  WRE: {at: west@2100 up, roles: [RE, check_stm]}
  WTAF: {at: west@3500 up, roles: [LTA, aTAF, RE]}
  WLTO: {at: west@5830 up, roles: LTO}
  WLTO_stm: {at: west@6050 down, roles: LTO_stm}
  WC1: {at: west@3488 up, roles: check_stm}
  S1.P1W: {at: S1.1@400 down, roles: LTA_stm}
  S1.P1E: {at: S1.1@800 up}
  S1.P2W: {at: S1.2@400 down, roles: LTA_stm}
  S1.P2E: {at: S1.2@800 up}
  PL1: {at: line1@1500 up}
  S2.P1W: {at: S2.1@400 down}
  S2.P1E: {at: S2.1@800 up}
  S2.P2W: {at: S2.2@400 down}
  S2.P2E: {at: S2.2@800 up}
  PL2: {at: line2@1500 up}
  S3.P1W: {at: S3.1@400 down}
  S3.P1E: {at: S3.1@800 up}
  S3.P2W: {at: S3.2@400 down}
  S3.P2E: {at: S3.2@800 up}
  PL3: {at: line3@1500 up}
  S4.P1W: {at: S4.1@400 down}
  S4.P1E: {at: S4.1@800 up}
  S4.P2W: {at: S4.2@400 down}
  S4.P2E: {at: S4.2@800 up}
  PL4: {at: line4@1500 up}
  S5.P1W: {at: S5.1@400 down}
  S5.P1E: {at: S5.1@800 up}
  S5.P2W: {at: S5.2@400 down}
  S5.P2E: {at: S5.2@800 up}
  PL5: {at: line5@1500 up}
  S6.P1W: {at: S6.1@400 down}
  S6.P1E: {at: S6.1@800 up}
  S6.P2W: {at: S6.2@400 down}
  S6.P2E: {at: S6.2@800 up}
  PL6: {at: line6@1500 up}
  S7.P1W: {at: S7.1@400 down}
  S7.P1E: {at: S7.1@800 up}
  S7.P2W: {at: S7.2@400 down}
  S7.P2E: {at: S7.2@800 up}
  PL7: {at: line7@1500 up}
  S8.P1W: {at: S8.1@400 down}
  S8.P1E: {at: S8.1@800 up}
  S8.P2W: {at: S8.2@400 down}
  S8.P2E: {at: S8.2@800 up}
  PL8: {at: line8@1500 up}
  S9.P1W: {at: S9.1@400 down}
  S9.P1E: {at: S9.1@800 up}
  S9.P2W: {at: S9.2@400 down}
  S9.P2E: {at: S9.2@800 up}
  PL9: {at: line9@1500 up}
  S10.P1W: {at: S10.1@400 down}
  S10.P1E: {at: S10.1@800 up, roles: LTA_stm}
  S10.P2W: {at: S10.2@400 down}
  S10.P2E: {at: S10.2@800 up, roles: LTA_stm}
  ERE: {at: east@4200 down, roles: [RE, check_stm]}
  ETAF: {at: east@2800 down, roles: [LTA, aTAF, RE]}
  ELTO: {at: east@470 down, roles: LTO}
  ELTO_stm: {at: east@250 up, roles: LTO_stm}
  EC1: {at: east@2812 down, roles: check_stm}
  WLTA2: {at: west@5330 up, roles: LTA}
  ELTA2: {at: east@970 down, roles: LTA}

atc:
  WH_L1: {at: west@995 up, kind: Hsi, signal: WL1}
  WH_L3: {at: west@3475 up, kind: Hsi, signal: WL3}
  WRfsi: {at: west@4200 up, kind: Rfsi, signal: W21}
  WH_21: {at: west@5995 up, kind: Hsi}
  WOTG: {at: west@6010 up, kind: OTG, speed: 40 km/h}
  WGMO: {at: west@6030 up, kind: GMO}
  WHT: {at: west@6120 down, kind: HT, speed: 160 km/h}
  WH_U2: {at: west@6105 down, kind: Hsi, signal: WU2}
  WH_L4: {at: west@3485 down, kind: Hsi, signal: WL4}
  WH_L2: {at: west@1005 down, kind: Hsi, signal: WL2}
  EH_L1: {at: east@5305 down, kind: Hsi, signal: EL1}
  EH_L3: {at: east@2825 down, kind: Hsi, signal: EL3}
  ERfsi: {at: east@2100 down, kind: Rfsi, signal: E21}
  EH_21: {at: east@305 down, kind: Hsi}
  EOTG: {at: east@290 down, kind: OTG, speed: 40 km/h}
  EGMO: {at: east@270 down, kind: GMO}
  EHT: {at: east@180 up, kind: HT, speed: 160 km/h}
  EH_U2: {at: east@195 up, kind: Hsi, signal: EU2}
  EH_L4: {at: east@2815 up, kind: Hsi, signal: EL4}
  EH_L2: {at: east@5295 up, kind: Hsi, signal: EL2}

boards:
  WO1: {at: west@4830 up, kind: radio orientation}
  WT_Rfsi: {at: west@4200 up, kind: repeater balises}
  WT_LTO: {at: west@5830 up, kind: radio signalling}
  WO2: {at: west@5200 up, kind: signal orientation, plates: [place]}
  WO_L3: {at: west@2680 up, kind: signal orientation}
  WO_L4: {at: west@4280 down, kind: signal orientation}
  WO_L2: {at: west@1800 down, kind: signal orientation}
  EO1: {at: east@1470 down, kind: radio orientation}
  ET_Rfsi: {at: east@2100 down, kind: repeater balises}
  ET_LTO: {at: east@470 down, kind: radio signalling}
  EO2: {at: east@1100 down, kind: signal orientation, plates: [place]}
  EO_L3: {at: east@3620 down, kind: signal orientation}
  EO_L4: {at: east@2020 up, kind: signal orientation}
  EO_L2: {at: east@4500 up, kind: signal orientation}
