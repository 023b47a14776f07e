"""Radius choice, out-of-sample comparison and studies."""
