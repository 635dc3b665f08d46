format: 1
description: Out to system M (0629 chapter 7).
plant: m

trains:
  8422: {at: east@4250 down, to: M}
