"""Which model made a stored number."""

MODEL_REVISION = 3
"""Raise it when the same inputs give other figures. Stored work that names none is of 1."""
