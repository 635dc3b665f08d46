"""The railway as data and geometry: the plant, its routes, motion along it, and lineside signalling."""
