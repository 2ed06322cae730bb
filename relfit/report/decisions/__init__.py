"""The pages and plots of decisions, one file each."""
