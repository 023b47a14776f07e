"""What a decision costs under a distribution or a log, and how reliable it is."""
