"""A table with its columns found by role, on which every reader is built."""
