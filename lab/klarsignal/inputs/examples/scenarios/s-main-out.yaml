format: 1
description: Out to system S, main alternative (0629 11.1).
plant: s-main

trains:
  8422: {at: east@4250 down, to: S}
