"""The inputs of a span: series of loads and units, storage and planned outages."""
