"""The questions that a life answers; comparisons, warnings and storage."""
