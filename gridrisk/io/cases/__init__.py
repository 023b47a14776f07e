"""Power system cases, with a folder for each format."""
