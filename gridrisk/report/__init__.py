"""Results for people and scripts: terminal, JSON, CSV and HTML."""
