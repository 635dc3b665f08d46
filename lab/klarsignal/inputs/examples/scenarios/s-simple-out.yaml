format: 1
description: Out to system S, simplified (0629 11.2).
plant: s-simple

trains:
  8422: {at: east@4250 down, to: 12, then: [{shunting: true, to: West}]}
