"""The failure rate of a list of parts."""
