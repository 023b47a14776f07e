"""The second-order cone model of the grid: the paper's, with or without the loop rows."""
