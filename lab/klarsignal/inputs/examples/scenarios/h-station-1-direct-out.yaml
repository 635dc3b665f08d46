format: 1
description: Out to system H at a station, alternative 1 (0629 chapter 9), with the exit of 9.2.
plant: h-station-1-direct

trains:
  8422: {at: east@4250 down, to: H}
