"""Judge set-points that are given."""
