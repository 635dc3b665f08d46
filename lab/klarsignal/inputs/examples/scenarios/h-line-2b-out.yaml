format: 1
description: Out to system H on the line, alternative 2b (0629 chapter 8).
plant: h-line-2b

trains:
  8422: {at: east@4250 down, to: H}
