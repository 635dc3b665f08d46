"""Before a run: turns a plant and a scenario into each service's config, and the cues for the director."""
