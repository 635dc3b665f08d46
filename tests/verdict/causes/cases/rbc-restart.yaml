# The RBC restarts as the MA is acknowledged. The train is emergency-braked at 160 km/h as it changes level.
# Expected: the cause and the timeline say that the RBC restarted, and when.
format: 1
plant: h-line-2a

trains:
  8421: {at: line@600 up, to: East}

faults:
  - {restart: rbc, from: ma_ack}
