"""Maximum likelihood, intervals and Bayes. Nothing here knows a family by name."""
