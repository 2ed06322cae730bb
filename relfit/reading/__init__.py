"""From a file to data."""
