"""What `evaluate` shows and writes."""
