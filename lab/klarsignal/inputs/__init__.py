"""What a user writes: YAML with positions, the plant and scenario formats, and the bundled examples."""
