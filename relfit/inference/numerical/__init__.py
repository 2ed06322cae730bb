"""The maximum and the intervals of any model, from its log-likelihood alone."""
