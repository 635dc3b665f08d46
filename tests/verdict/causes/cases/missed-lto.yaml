# The train misses the LTO group, and changes level by the LTA's distance: too late for ATC to switch off.
# Expected: the cause says that group LTO was missed, and the timeline does not show it as read.
format: 1
plant: h-line-1

trains:
  8421: {at: line@600 up, to: East, misses: [LTO], obu: {level_change: 1.5 s}}
