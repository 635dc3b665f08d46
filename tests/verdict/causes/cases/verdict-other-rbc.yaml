# The only RE group names RBC 2, and the plant has RBC 1.
# Expected: the train gets no session, so the crossing is not clean; or the plant is refused.
format: 1
plant: verdict-other-rbc.plant.yaml

trains:
  1: {at: line@600 up, to: East}

expect:
  1: {outcome: [stopped, tripped]}
