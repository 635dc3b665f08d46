"""Track, objects and boundaries as an immutable model."""
