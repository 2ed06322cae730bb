"""The pages and plots of degradation."""
