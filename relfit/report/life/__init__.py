"""The pages and plots of life data and counts."""
