# A junction station in E2. Tracks 1 to 3 are through tracks, track 4 is a bay, and a yard lies off track 3.
#
#                     ,======= 4 =======|
#                ,- 103 ====== 2 ========= 104 ---------------- North
#               /                             `-----.
#   West --- 101 -- 105 ====== 1 ============= 102 - 106 ------ East
#                     `======= 3 ===== 107 ---'
#                                        `-- Sp1 -- 109 == a, b ==|
format: 1
name: Junction station

tracks:
  west:   {length: 3 km, speed: 140 km/h, from: open West, to: 101 tip}
  w1:     {length: 100 m, speed: 140 km/h, from: 101 normal, to: 105 tip}
  w2:     {length: 100 m, speed: 80 km/h, from: 101 reverse, to: 103 tip}
  1:      {length: 1 km, speed: 140 km/h, from: 105 normal, to: 102 normal}
  2:      {length: 1 km, speed: 80 km/h, from: 103 normal, to: 104 tip}
  3:      {length: 900 m, speed: 50 km/h, from: 105 reverse, to: 107 tip}
  4:      {length: 600 m, speed: 40 km/h, from: 103 reverse, to: buffer Bay}
  x3:     {length: 100 m, speed: 50 km/h, from: 107 normal, to: 102 reverse}
  e1:     {length: 100 m, speed: 140 km/h, from: 102 tip, to: 106 normal}
  x2:     {length: 100 m, speed: 80 km/h, from: 104 reverse, to: 106 reverse}
  east:   {length: 3 km, speed: 140 km/h, from: 106 tip, to: open East}
  branch: {length: 3 km, speed: 100 km/h, from: 104 normal, to: open North}
  lead:   {length: 300 m, speed: 30 km/h, from: 107 reverse, to: 109 tip}
  a:      {length: 300 m, speed: 30 km/h, from: 109 normal, to: buffer A}
  b:      {length: 300 m, speed: 30 km/h, from: 109 reverse, to: buffer B}

derailers:
  Sp1: {at: lead@40}

coupled:
  104: [106]  # the crossover from track 2 to the east line

sections:
  W1: west@0..1200
  W2: west@1200..2700
  W3: west@2700..2950
  S101: [west@2950..3000, w1@0..50, w2@0..50]
  S105: [w1@50..100, 1@0..100, 3@0..100]
  S103: [w2@50..100, 2@0..100, 4@0..100]
  T1: 1@100..850
  T2: 2@100..850
  T3: 3@100..750
  T4: 4@100..600
  S107: [3@750..900, x3@0..50, lead@0..60]
  S102: [1@850..1000, x3@50..100, e1@0..50]
  S104: [2@850..1000, x2@0..50, branch@0..100]
  S106: [e1@50..100, x2@50..100, east@0..50]
  E3: east@50..300
  E2: east@300..1800
  E1: east@1800..3000
  N3: branch@100..300
  N2: branch@300..1800
  N1: branch@1800..3000
  Y1: lead@60..260
  S109: [lead@260..300, a@0..50, b@0..50]
  YA: a@50..300
  YB: b@50..300

controllers:
  West: [W1, W2, W3, S101, S105, S103, T1, T2, T3, T4]
  East: [S107, S102, S104, S106, E3, E2, E1, N3, N2, N1, Y1, S109, YA, YB]

areas:
  Yard: {sections: [Y1, S109, YA, YB]}

signals:  # marker boards
  11: {at: west@1200 up}
  21: {at: west@2700 up}
  31: {at: 1@850 up}
  33: {at: 2@850 up}
  35: {at: 3@750 up}
  41: {at: east@1800 up}
  43: {at: branch@1800 up}
  12: {at: east@1800 down}
  14: {at: branch@1800 down}
  22: {at: east@300 down}
  24: {at: branch@300 down}
  32: {at: 1@100 down}
  34: {at: 2@100 down}
  36: {at: 3@100 down}
  38: {at: 4@100 down}
  42: {at: west@1200 down}

dwarfs:
  D35: {at: 3@750 up}
  D36: {at: 3@100 down}
  D61: {at: lead@260 up}
  D62: {at: lead@60 down}
  D64: {at: a@50 down}
  D66: {at: b@50 down}

routes:
  35-A: {omit: true}  # the yard is for shunting only
  35-B: {omit: true}

balises:  # position groups
  PW1: {at: west@200 up}
  PW2: {at: west@1300 up}
  PW3: {at: west@2600 up}
  P1W: {at: 1@200 up}
  P1E: {at: 1@750 up}
  P2W: {at: 2@200 up}
  P2E: {at: 2@750 up}
  P3W: {at: 3@200 up}
  P3E: {at: 3@650 up}
  P4W: {at: 4@200 up}
  P4E: {at: 4@520 up}
  PE3: {at: east@400 up}
  PE2: {at: east@1700 up}
  PE1: {at: east@2800 up}
  PN3: {at: branch@400 up}
  PN2: {at: branch@1700 up}
  PN1: {at: branch@2800 up}
  PA:  {at: a@250 up}
  PB:  {at: b@250 up}
