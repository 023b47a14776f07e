"""What `schedule` shows and writes."""
