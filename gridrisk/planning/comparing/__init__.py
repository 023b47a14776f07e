"""The chosen method against its baselines, on periods that none of them has seen."""
