"""What one cell says: numbers and dates."""
