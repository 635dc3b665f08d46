format: 1
description: From E2 out into system H at line speed (0629 8.2).
plant: h-line-2a

trains:
  8422: {at: east@4450 down, to: H}  # starts its mission at a stand, and is at line speed well before the boundary
