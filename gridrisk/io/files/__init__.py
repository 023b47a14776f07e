"""Reading bytes safely, and writing files whole or not at all."""
