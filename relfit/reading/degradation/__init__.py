"""Degradation readings, in the long and the wide form."""
