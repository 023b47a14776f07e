"""Case data, the power flow model as a two-stage problem, and the AC check."""
