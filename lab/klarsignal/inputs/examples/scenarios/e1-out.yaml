format: 1
description: Out to system E1 (0629 chapter 10).
plant: e1

trains:
  8422: {at: east@4250 down, to: E1}
