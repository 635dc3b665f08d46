# A train that meets no boundary is tripped at west@2711, recovers and arrives.
# Expected: the headline names the trip, and a soak counts the run as tripped.
format: 1
plant: station

trains:
  1: {at: west@400 up, to: East, via: [31], recovers: true}

faults:
  - {from: west@2100, train: 1, for: 10 s, shows_occupied: T1}
