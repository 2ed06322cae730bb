"""From the rows of a table to what a model sees."""
