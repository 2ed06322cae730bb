"""Each specimen follows a curve of some shape. This package fits the shapes, checks them, and finds lives."""
