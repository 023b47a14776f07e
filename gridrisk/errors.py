"""The errors that gridrisk raises on purpose. Anything else is a bug."""


class GridriskError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(GridriskError, ValueError):
    """Bad usage or input (exit code 2). The message names the file, the place and the mend."""


class SolverError(GridriskError, RuntimeError):
    """The solver gave no trustworthy result (exit code 3)."""
