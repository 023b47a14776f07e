"""A span of periods, and the windows in it for a planned outage."""
