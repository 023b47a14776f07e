"""Losses by sensitivities: the screen of outages, and the reduced recourse of each."""
