format: 1
description: Out to system H at a station, alternative 1 (0629 chapter 9).
plant: h-station-1

trains:
  8422: {at: east@4250 down, to: H}
