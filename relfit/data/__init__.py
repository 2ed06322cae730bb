"""Validated, immutable data, and the reader that makes it from files."""
