"""What one cell or header says: numbers, dates, units, and the vocabulary."""
