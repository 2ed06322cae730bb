"""A life model fitted by maximum likelihood, as a posterior, or through a handbook figure."""
