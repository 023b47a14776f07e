"""From a run's options and files to what a planner needs."""
