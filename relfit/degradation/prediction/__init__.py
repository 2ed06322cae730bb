"""A model's probabilities for a whole lot, and their check on specimens that it has not seen."""
