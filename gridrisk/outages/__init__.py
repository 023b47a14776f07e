"""The outage log, events to periods, rates and simulation."""
