"""The exact AC equations: power flow, and the check of a dispatch."""
