# The link to the line block is cut for 3 s as the train passes marker board 21, so its passage is missed.
# Its own wheels on S1 then take the proceed from its route. A cut from line@5800 or line@5960 does no harm.
# Expected: it is not tripped, and arrives.
format: 1
plant: h-line-2a

trains:
  1: {at: line@600 up, to: East}

faults:
  - {from: line@5900, for: 3 s, cut_link: lineblock/H}

expect:
  1: {outcome: [clean, slowed], arrives: true}
