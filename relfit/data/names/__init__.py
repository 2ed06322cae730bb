"""What a header or a unit means, and the vocabulary behind that."""
