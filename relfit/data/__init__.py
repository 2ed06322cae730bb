"""Validated, immutable data, and nothing about files."""
