"""The master problem, its cuts, and the generation of states."""
