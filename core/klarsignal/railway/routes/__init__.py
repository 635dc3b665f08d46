"""Route derivation: the interlocking's table, from the plant's topology."""
