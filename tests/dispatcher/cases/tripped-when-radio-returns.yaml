# With no radio, the driver stops 10 m before the LTO. When the call is back, the driver starts with no MA.
# Expected: stopped, and then the train goes on and arrives.
format: 1
plant: h-line-2a

trains:
  1: {at: line@600 up, to: East}

radio:
  outages: [{from: 50 s, until: 200 s}]

expect:
  1: {outcome: stopped, arrives: true}
