"""One file a degradation model."""
