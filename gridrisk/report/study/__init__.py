"""A study: tables, charts and page."""
