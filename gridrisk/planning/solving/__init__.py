"""From a ball of outage distributions to a decision."""
