"""Models fitted to a lot, with their uncertainty, and the questions that they answer."""
