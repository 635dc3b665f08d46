format: 1
description: An hour of traffic both ways on a single line, with meets and two boundaries.
plant: corridor

trains:  # eastwards by track 1, and westwards by track 2
  101: {at: west@600 up, starts: 0 min, to: HE, via: &one [S1.31, S2.31, S3.31, S4.31, S5.31, S6.31, S7.31, S8.31, S9.31, S10.31]}
  102: {at: east@5700 down, starts: 2 min, to: HW, via: &two [S10.34, S9.34, S8.34, S7.34, S6.34, S5.34, S4.34, S3.34, S2.34, S1.34]}
  103: {at: west@600 up, starts: 10 min, to: HE, via: *one}
  104: {at: east@5700 down, starts: 12 min, to: HW, via: *two}
  105: {at: west@600 up, starts: 20 min, to: HE, via: *one}
  106: {at: east@5700 down, starts: 22 min, to: HW, via: *two}
  107: {at: west@600 up, starts: 30 min, to: HE, via: *one}
  108: {at: east@5700 down, starts: 32 min, to: HW, via: *two}
  109: {at: west@600 up, starts: 40 min, to: HE, via: *one}
  110: {at: east@5700 down, starts: 42 min, to: HW, via: *two}
  111: {at: west@600 up, starts: 50 min, to: HE, via: *one}
  112: {at: east@5700 down, starts: 52 min, to: HW, via: *two}

expect:
  101: {arrives: true}
  102: {arrives: true}
  103: {arrives: true}
  104: {arrives: true}
  105: {arrives: true}
  106: {arrives: true}
  107: {arrives: true}
  108: {arrives: true}
  109: {arrives: true}
  110: {arrives: true}
  111: {arrives: true}
  112: {arrives: true}
