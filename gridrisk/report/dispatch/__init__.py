"""A dispatch or an evaluation: terminal summary, page, tables and MATPOWER case."""
