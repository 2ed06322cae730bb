"""The pages and plots of repaired systems."""
