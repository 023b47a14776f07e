"""Conic programs, their solvers, and the check of each solution."""
