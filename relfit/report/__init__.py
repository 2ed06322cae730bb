"""Text, JSON, plots and HTML. Nothing here computes a statistic."""
