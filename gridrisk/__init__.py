"""Distributionally robust dispatch against rare line outages."""
