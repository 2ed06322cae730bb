"""Reading a log of repairs."""
