"""A user's CVXPY model, compiled to a problem."""
