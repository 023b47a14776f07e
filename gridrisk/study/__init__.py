"""Reliability studies: many fits to many logs, each costed on outages that it has not seen."""
