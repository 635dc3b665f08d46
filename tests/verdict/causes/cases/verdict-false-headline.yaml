# The train crosses at 160 km/h with both budgets kept. 5 km on, T_NVCONTACT runs out and the service brake acts.
# Expected: the crossing is clean, and the braking is reported apart from it.
format: 1
plant: h-line-2a

trains:
  8421: {at: line@600 up, to: East}

radio:
  outages: [{from: east@1500, for: 70 s}]

expect:
  8421: {outcome: clean}
