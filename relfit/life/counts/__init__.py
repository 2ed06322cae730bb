"""Units, hours and failures, with no single times."""
