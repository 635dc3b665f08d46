# A station in system H, with lineside signals and ATC, between two line blocks. Clauses are those of TDOK 2013:0625.
# From the west, track 1 is taken at line speed, track 2 at 80 km/h and track 3 at 40 km/h.
format: 1
name: station-h

tracks:
  west:   {length: 5200 m, speed: 120 km/h, from: open West, to: 101 tip}
  1:      {length: 1500 m, speed: 120 km/h, from: 101 normal, to: 102 normal}
  lead:   {length: 100 m, speed: 80 km/h, from: 101 reverse, to: 103 tip}
  2:      {length: 1400 m, speed: 80 km/h, from: 103 normal, to: 102 reverse}
  3:      {length: 600 m, speed: 40 km/h, from: 103 reverse, to: 104 tip}
  bay:    {length: 250 m, speed: 40 km/h, from: 104 normal, to: buffer Bay}
  siding: {length: 250 m, speed: 30 km/h, from: 104 reverse, to: buffer Siding}
  east:   {length: 5200 m, speed: 120 km/h, from: 102 tip, to: open East}

sections:
  W0: west@0..1000
  W1: west@1000..2600
  W2: west@2600..4200
  S1: west@4200..4300
  S3: west@4300..5100
  S101: [west@5100..5200, 1@0..250, lead, 2@0..150, 3@0..150]
  T1: 1@250..1250
  T2: 2@150..1150
  T3: 3@150..500
  S104: [3@500..600, bay@0..50, siding@0..50]
  TB: bay@50..250
  TS: siding@50..250
  S102: [1@1250..1500, 2@1150..1400, east@0..100]
  S4: east@100..900
  S2: east@900..1000
  E2: east@1000..2600
  E1: east@2600..4200
  E0: east@4200..5200

lines:
  W: {sections: [W0, W1, W2]}
  E: {sections: [E0, E1, E2]}

signals:
  WL1: {at: west@1000 up, kind: block}
  WL3: {at: west@2600 up, kind: block, expect: nothing}  # F21 is the distant
  21:  {at: west@4200 up, kind: main}
  31:  {at: 1@1250 up, kind: main}
  33:  {at: 2@1150 up, kind: main}
  35:  {at: 3@500 up, kind: main}  # 350 m from the buffer stop: a short route (table 2)
  U1:  {at: east@900 up, kind: exit block}
  EL1: {at: east@2600 up, kind: block}
  EL3: {at: east@4200 up, kind: block}
  EL2: {at: east@4200 down, kind: block}
  EL4: {at: east@2600 down, kind: block}
  22:  {at: east@1000 down, kind: main}
  32:  {at: 1@250 down, kind: main}
  34:  {at: 2@150 down, kind: main}
  36:  {at: 3@150 down, kind: main}
  38:  {at: bay@50 down, kind: main, dwarf: true}
  U2:  {at: west@4300 down, kind: exit block}
  WL2: {at: west@2600 down, kind: block}
  WL4: {at: west@1000 down, kind: block}

dwarfs:
  D35: {at: 3@500 up}
  D36: {at: 3@150 down}
  D38: {at: bay@50 down}
  D40: {at: siding@50 down}

sites:
  V: {at: east@500, kind: level crossing, secures: 25 s}

auxiliaries:
  F21: {at: west@3250 up, kind: distant}
  R21: {at: west@4200 up, kind: direction, of: 21}
  A33: {at: 2@900 up, kind: departure}
  R34: {at: 2@600 down, kind: repeater}
  VF1: {at: east@50 up, kind: level crossing distant, of: V}
  V1:  {at: east@490 up, kind: level crossing, of: V}
  VF2: {at: east@950 down, kind: level crossing distant, of: V}
  V2:  {at: east@510 down, kind: level crossing, of: V}

routes:
  35-Siding: {omit: true}

atc:
  H_WL1: {at: west@995 up, kind: Hsi, signal: WL1}
  H_WL3: {at: west@2595 up, kind: Hsi, signal: WL3}
  F_21:  {at: west@3245 up, kind: Fsi, signal: 21}
  H_21:  {at: west@4195 up, kind: Hsi, signal: 21}
  H_31:  {at: 1@1245 up, kind: Hsi, signal: 31}
  H_33:  {at: 2@1145 up, kind: Hsi, signal: 33}
  H_35:  {at: 3@495 up, kind: Hsi, signal: 35}
  H_U1:  {at: east@895 up, kind: Hsi, signal: U1}
  H_EL1: {at: east@2595 up, kind: Hsi, signal: EL1}
  H_EL3: {at: east@4195 up, kind: Hsi, signal: EL3}
  H_EL2: {at: east@4205 down, kind: Hsi, signal: EL2}
  H_EL4: {at: east@2605 down, kind: Hsi, signal: EL4}
  H_22:  {at: east@1005 down, kind: Hsi, signal: 22}
  H_32:  {at: 1@255 down, kind: Hsi, signal: 32}
  H_34:  {at: 2@155 down, kind: Hsi, signal: 34}
  H_36:  {at: 3@155 down, kind: Hsi, signal: 36}
  H_38:  {at: bay@55 down, kind: Hsi, signal: 38}
  H_U2:  {at: west@4305 down, kind: Hsi, signal: U2}
  H_WL2: {at: west@2605 down, kind: Hsi, signal: WL2}
  H_WL4: {at: west@1005 down, kind: Hsi, signal: WL4}

boards:  # 800 m before each signal that has no distant of its own
  O_WL3: {at: west@1800 up, kind: signal orientation}
  O_31:  {at: 1@450 up, kind: signal orientation}
  O_33:  {at: 2@350 up, kind: signal orientation}
  O_35:  {at: west@5000 up, kind: signal orientation}
  O_EL1: {at: east@1800 up, kind: signal orientation}
  O_EL3: {at: east@3400 up, kind: signal orientation}
  O_EL4: {at: east@3400 down, kind: signal orientation}
  O_22:  {at: east@1800 down, kind: signal orientation, plates: [place]}
  O_32:  {at: 1@1050 down, kind: signal orientation}
  O_34:  {at: 2@950 down, kind: signal orientation}
  O_WL2: {at: west@3400 down, kind: signal orientation}
  O_WL4: {at: west@1800 down, kind: signal orientation}

lit_buffer_stops: [Bay]
