"""TOML files: a run's options, and the definition of a study."""
