format: 1
description: Out to system H on the line, alternative 1 (0629 chapter 8).
plant: h-line-1

trains:
  8422: {at: east@4250 down, to: H}
