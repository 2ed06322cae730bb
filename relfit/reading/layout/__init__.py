"""Which rows of a grid are the header, the data, and no data at all."""
