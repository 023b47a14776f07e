"""Which model made a stored number."""

MODEL_REVISION = 2
"""Raise it when the same inputs give other figures. Stored work that names none is of 1."""
