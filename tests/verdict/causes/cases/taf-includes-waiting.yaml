# The route from 21 is not set until 2 min. The MA is acknowledged 2.7 s after the TAF group, as in any run.
# Expected: T_TAF counts the dialogue and the through-signalling, and not the wait for the route.
format: 1
plant: h-line-2a

trains:
  8421: {at: line@600 up, to: East, stops: {21: 2 min}}

expect:
  8421: {within_budgets: true, arrives: true}
