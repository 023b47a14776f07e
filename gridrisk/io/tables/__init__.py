"""CSV and XLSX tables: their cells, numbers and times, and the small tables of a run."""
