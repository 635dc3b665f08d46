"""The plant and scenario files: what a user may write, and how it becomes the model."""
