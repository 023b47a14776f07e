"""The main job: one period, from its options to its result."""
