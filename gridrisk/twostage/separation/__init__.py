"""Finding the worst state for a decision, and proving it the worst."""
