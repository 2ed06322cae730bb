"""A lot's readings, limits and crossings: what every model of it shares."""
